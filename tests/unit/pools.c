/* The pool and jalloc against the model, and the pool's edge cases. */
#include "../../jalloc/jalloc.h"
#include "../support/model.h"

#include <limits.h>

static struct model model;

static void *pool_alloc(size_t size) { return my_malloc((int)size); }
static void *j_alloc(size_t size) { return jalloc((unsigned)size); }

/* The pool merges at once, so its blocks are the model's blocks and gaps. */
static void compare_pool_walk(void)
{
    struct mymalloc_block block = {0};
    for (size_t i = 0; i <= model.count; i++) {
        if (gap_start(&model, i) < gap_end(&model, i)) {
            CHECK(mymalloc_pool_walk(&block) && !block.live && EQUAL(block.size, 0));
            CHECK(EQUAL(block.capacity, gap_end(&model, i) - gap_start(&model, i)));
        }
        if (i == model.count) break;
        CHECK(mymalloc_pool_walk(&block) && block.live &&
              EQUAL(block.address, payload_of(&model, i)));
        CHECK(EQUAL(block.size, model.blocks[i].size));
    }
    CHECK(!mymalloc_pool_walk(&block));
}

static void churn(void *(*take)(size_t), void (*give)(void *), size_t steps)
{
    const size_t ranges[] = {3, 40, 300, model.limit / 10 + 1};
    for (size_t step = 0; step < steps; step++) {
        const size_t dice = below(100), size = 1 + below(ranges[(step / 500 + (dice > 95)) % 4]);
        const size_t stray = below(model.limit - model.header);
        bool is_block = false;
        for (size_t i = 0; i < model.count; i++) is_block |= model.blocks[i].at == stray;
        if (dice < 10 && !is_block) {
            give(model.base + stray);
        } else if (model.count == MODEL_BLOCKS ||
                   (model.count > 0 && dice < (step / 700 % 2 ? 65U : 40U))) {
            const size_t i = below(model.count);
            CHECK(block_is_kept(&model, i));
            give(payload_of(&model, i));
            model_remove(&model, i);
        } else {
            const size_t at = model_fit(&model, size, 1);
            CHECK(EQUAL(offset_of(&model, take(size)), at));
            if (at != NOWHERE) fill_block(&model, model_add(&model, at, size));
        }
        if (take == pool_alloc) compare_pool_walk();
    }
    for (; model.count > 0; model_remove(&model, 0)) give(payload_of(&model, 0));
    CHECK(take(model.limit - model.header + 1) == NULL &&
          EQUAL(take(model.limit - model.header), model.base));
}

static void pool_matches_model(void)
{
    static const int sizes[] = {1, 63, 1000, 1025, 70001, 600000};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        struct mymalloc_block whole = {0};
        create_pool(sizes[i]);
        CHECK(mymalloc_pool_walk(&whole) && EQUAL(whole.capacity, (size_t)sizes[i]));
        model = (struct model){0, 1, 1, 0, 1, whole.address, whole.capacity, 0, {{0}}};
        churn(pool_alloc, my_free, 4000);
    }
    free_pool();
}

static void jalloc_matches_model(void)
{
    const size_t align = _Alignof(max_align_t);
    char *first = jalloc(1);
    const size_t header = (size_t)(first - heap);
    CHECK(EQUAL(header, round_up(2 * sizeof(void *) + sizeof(unsigned) + 1, align)) &&
          EQUAL((uintptr_t)first % align, 0));
    jfree(first);
    model =
        (struct model){header, align, align, 0, 1, (unsigned char *)first, sizeof heap, 0, {{0}}};
    churn(j_alloc, jfree, 10000);
}

static void jalloc_keeps_all_state_in_its_array(void)
{
    static char saved[sizeof heap];
    void *first = jalloc(100);
    memcpy(saved, heap, sizeof heap);
    void *second = jalloc(200);
    jfree(first);
    memcpy(heap, saved, sizeof heap);
    CHECK(EQUAL(jalloc(50), second));
}

static void jalloc_refuses_and_ignores(void)
{
    int local = 0;
    jfree(&local);
    jfree(NULL);
    CHECK(jalloc(0) == NULL && jalloc(UINT_MAX) == NULL && jalloc(sizeof heap) == NULL);
    char *first = jalloc(16), *second = jalloc(16);
    jfree(first);
    jfree(first);
    CHECK(EQUAL(jalloc(16), first) && (char *)jalloc(16) > second);
}

static void jalloc_follows_no_damaged_link(void)
{
    char *first = jalloc(16), *second = jalloc(16), *third = jalloc(16);
    jfree(second);
    memset(unseen(first), 'x', 16 + 2 * sizeof(void *));
    CHECK(EQUAL(jalloc(16), second));
    jfree(third);
    CHECK(EQUAL(jalloc(16), third));
}

static void no_pool_means_null(void)
{
    struct mymalloc_block block = {0};
    CHECK(my_malloc(1) == NULL && !mymalloc_pool_walk(&block));
    my_free(&block);
    for (int size = -1; size <= 0; size++) {
        create_pool(100);
        void *old = my_malloc(10);
        CHECK(old != NULL && my_malloc(size) == NULL && my_malloc(INT_MIN) == NULL &&
              my_malloc(INT_MAX) == NULL);
        create_pool(size);
        my_free(old);
        CHECK(my_malloc(1) == NULL);
    }
    create_pool(100);
    free_pool();
    free_pool();
    CHECK(my_malloc(1) == NULL);
}

static void pool_ignores_bad_pointers(void)
{
    void *foreign = mymalloc_libc_malloc(8);
    create_pool(30);
    char *a = my_malloc(10), *b = my_malloc(10), *c = my_malloc(10);
    my_free(b);
    void *bad[] = {NULL, foreign, a + 1, b, c + 9, c + 10};
    for (size_t i = 0; i < COUNT(bad); i++) my_free(bad[i]);
    CHECK(my_malloc(11) == NULL && EQUAL(my_malloc(10), b) && my_malloc(1) == NULL);
    mymalloc_libc_free(foreign);
    free_pool();
}

/* The system backs only the pages that are touched. */
static void largest_pool_works_if_it_can_be_had(void)
{
    create_pool(INT_MAX);
    char *first = my_malloc(INT_MAX - 20), *last = my_malloc(10);
    my_free(first);
    CHECK(first == NULL || (last == first + INT_MAX - 20 && my_malloc(100) == first));
    free_pool();
}

int main(void)
{
    RUN(largest_pool_works_if_it_can_be_had);
    RUN(pool_matches_model);
    RUN(jalloc_matches_model);
    RUN(jalloc_keeps_all_state_in_its_array);
    RUN(jalloc_refuses_and_ignores);
    RUN(jalloc_follows_no_damaged_link);
    RUN(no_pool_means_null);
    RUN(pool_ignores_bad_pointers);
    return failed_cases;
}
