/* Seeded random calls on every entry point, compared with the model after each one.
 * Arguments: the heap's size, as a check on the build, and the number of steps. */
#include "../support/mirror.h"

static size_t heap_size, steps;

/* Sizes come in phases, so that the heap fills with one kind of block and then meets another. */
static size_t any_size(size_t phase)
{
    const size_t ranges[] = {2, 9, 30, 70, 300, model.limit / 20 + 2, model.limit / 3 + 2};
    if (below(200) == 0) return model_largest(&model) + below(2);
    return below(ranges[below(12) == 0 ? below(COUNT(ranges)) : phase % COUNT(ranges)]);
}

static void one_step(size_t phase, size_t target)
{
    const size_t dice = below(100);
    const size_t oldest_or_any = phase % 3 == 0 || model.count == 0 ? 0 : below(model.count);
    if (dice < 4)
        mirror_bad_pointer(below(model.limit + 1), dice == 0);
    else if (dice < 7 && MYMALLOC_INDEX && owned == NULL && model.count > 0)
        mirror_header_write(below(model.count), dice == 4);
    else if (dice < 20 && model.count > 0)
        mirror_realloc(below(model.count), any_size(phase));
    else if (model.count > 0 &&
             (dice < (model.count > target ? 85U : 40U) || model.count == MODEL_BLOCKS))
        mirror_free(oldest_or_any);
    else if (dice < 90)
        mirror_alloc(any_size(phase), 0, false);
    else
        mirror_alloc(any_size(phase), dice < 93 ? 0 : (size_t)1 << below(9),
                     dice < 93 && owned == NULL);
}

static void churn(void)
{
    compare();
    for (size_t step = 0, phase = 0, target = 0; step < steps; step++) {
        if (step % 300 == 0) {
            phase = below(1000);
            target = below(3) == 0 ? 0 : below(120);
        }
        one_step(phase, target);
    }
    CHECK(EQUAL((owned != NULL ? mymalloc_heap_check(owned) : mymalloc_check()), 0));
    while (model.count > 0) mirror_free(below(model.count));
    if (model.limit >= model_need(&model, 1)) mirror_alloc(model.limit - 3, 0, false);
    CHECK(EQUAL(model.count, (model.limit >= model_need(&model, 1))));
}

static void main_heap_matches_model(void)
{
    CHECK(EQUAL(open_main_mirror(), heap_size));
    churn();
}

static void owned_heap_matches_model(void)
{
    const size_t size = heap_size + 2000, skew = heap_size % 16;
    unsigned char *memory = (unsigned char *)mymalloc_libc_malloc(skew + size);
    for (size_t i = 0; i < skew + size; i++) memory[i] = (unsigned char)below(256);
    owned = mymalloc_heap_init(memory + skew, size);
    unsigned char *base = (unsigned char *)mymalloc_heap_alloc(owned, 1);
    owned = mymalloc_heap_init(memory + skew, size);
    const size_t largest = mymalloc_heap_stats(owned).largest_free;
    CHECK(base > memory + skew && AT_MOST(base + largest, memory + skew + size));
    open_mirror(base, largest + 5);
    churn();
    mymalloc_libc_free(memory);
}

int main(int argc, char **argv)
{
    CHECK(EQUAL(argc, 3));
    random_state = heap_size = strtoul(argv[1], NULL, 10);
    steps = strtoul(argv[2], NULL, 10);
    RUN(main_heap_matches_model);
    RUN(owned_heap_matches_model);
    return failed_cases;
}
