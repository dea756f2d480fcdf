/* The index's max-tree is exact after every call. Includes the library's source. */
#define MYMALLOC_HEAP_SIZE 70001 /* for a tree of three levels */
#include "../../mymalloc.c"      // NOLINT(bugprone-suspicious-include)

#include "../support/check.h"

enum { LEAF_BYTES = STRETCH(false), FAN_OUT = 16 };
enum { LEAF_COUNT = INDEX_LEAVES(MYMALLOC_HEAP_SIZE, false) };

/* What each leaf should be, from a walk. The last run counts as a block. */
static void work_out_leaves(const struct index *index, size_t *leaves)
{
    const size_t limit = index->memory.limit;
    leaves[ROUND_UP(index->last, GRAIN) / LEAF_BYTES] = 1;
    for (size_t start = 0; start < index->last; start = index_end(index, start)) {
        const struct extent extent = extent_of(start, index_end(index, start));
        const bool is_run = index_state(index, start) == STATE_RUN && extent.end != limit;
        const size_t value = is_run ? room_in(extent) : 1;
        if (value > leaves[start / LEAF_BYTES]) leaves[start / LEAF_BYTES] = value;
    }
}

/* The levels above those in use are all 0. */
static void check_tree(void)
{
    const struct index *index = &allocator_heap()->index;
    const byte_count *level = index->tree.nodes;
    size_t expected[LEAF_COUNT] = {0};
    work_out_leaves(index, expected);
    for (size_t length = LEAF_COUNT, number = 0; length > 1;
         length = DIVIDE_UP(length, FAN_OUT), number++) {
        for (size_t node = 0; node < length; node++) {
            size_t *parent = &expected[node / FAN_OUT];
            CHECK(EQUAL(level[node], number <= index->tree.top_level ? expected[node] : 0));
            if (node % FAN_OUT == 0 || expected[node] > *parent) *parent = expected[node];
        }
        level += length;
    }
    CHECK(EQUAL(index->tree.root, expected[0]));
}

static void make_any_call(void **block, size_t size)
{
    if (*block == NULL) {
        *block = below(8) == 0 ? aligned_alloc((size_t)32 << below(5), size) : malloc(size);
    } else if (below(4) == 0) {
        void *resized = realloc(*block, size);
        if (resized != NULL) *block = resized;
    } else {
        free(*block);
        *block = NULL;
    }
    if (reports != 0) CHECK(reported(MYMALLOC_NO_MEMORY));
}

static void every_node_is_exact_after_every_call(void)
{
    static const size_t largest[] = {7, 100, 900, 9000};
    static void *blocks[300];
    for (size_t step = 0; step < 12000; step++) {
        const size_t phase = below(4) == 0 ? below(4) : step / 1000 % 4;
        make_any_call(&blocks[below(COUNT(blocks))], 1 + below(largest[phase]));
        check_tree();
    }
    mymalloc_reset();
    check_tree();
}

int main(void)
{
    RUN(every_node_is_exact_after_every_call);
    return failed_cases;
}
