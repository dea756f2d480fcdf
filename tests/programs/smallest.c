/* The smallest firmware build has its own malloc and free. Link this with a freestanding one. */
#define MYMALLOC_ALIGN 4
#define MYMALLOC_LEAN 1
#include "../support/model.h"

static struct model model = {3, 4, 4, 7, 1, NULL, 4094, 0, {{0}}};

static void smallest_matches_model(void)
{
    free(unseen(&model));
    CHECK(reported(MYMALLOC_FOREIGN) && last_report.block == &model);
    free(model.base = malloc(1));
    for (int step = 0; step < 50000; step++) {
        const size_t size = below(below(10) == 0 ? 1000 : 40), at = model_fit(&model, size, 1);
        if (model.count > 0 && (below(100) < 48 || model.count == MODEL_BLOCKS)) {
            const size_t i = below(model.count);
            CHECK(block_is_kept(&model, i));
            free(payload_of(&model, i) - 1);
            CHECK(reported(MYMALLOC_INTERIOR));
            free(payload_of(&model, i));
            free(payload_of(&model, i));
            CHECK(reported(MYMALLOC_DOUBLE_FREE) && strcmp(last_report.file, __FILE__) == 0);
            model_remove(&model, i);
        } else {
            CHECK(offset_of(&model, malloc(size)) == at);
            if (at != NOWHERE) fill_block(&model, model_add(&model, at, size));
            CHECK(at != NOWHERE || (reported(MYMALLOC_NO_MEMORY) && last_report.size == size));
        }
    }
    CHECK(mymalloc_stats().live_blocks == model.count && mymalloc_stats().failures > 0);
}

static void smallest_refuses_huge_sizes_and_damage(void)
{
    CHECK(malloc(unseen_size(SIZE_MAX - 1)) == NULL && reported(MYMALLOC_NO_MEMORY));
    char *first = malloc(13), *second = malloc(13);
    free(NULL);
    scribble(first, 13, 0xFF, 3);
    CHECK(malloc(1) == NULL && reported(MYMALLOC_DAMAGED));
    free(second);
    CHECK(reported(MYMALLOC_DAMAGED) && mymalloc_stats().errors == 2);
}

int main(void)
{
    RUN(smallest_matches_model);
    RUN(smallest_refuses_huge_sizes_and_damage);
    return failed_cases;
}
