/* Heaps in memory that the caller owns. */
#include "../support/check.h"

static unsigned char first[12000], second[12000];

static void any_memory_works_or_is_refused(void)
{
    size_t made = 0;
    for (size_t size = 0; size < 2500; size += 7) {
        unsigned char *memory = first + 16 + size % 16;
        memset(first, 0x5A, sizeof first);
        struct mymalloc_heap *heap = mymalloc_heap_init(memory, size);
        CHECK(heap != NULL || made == 0);
        const size_t largest = mymalloc_heap_stats(heap).largest_free;
        if (largest != 0) memset(mymalloc_heap_alloc(heap, largest), 1, largest);
        made += heap != NULL;
        CHECK(holds(first, 0x5A, 16 + size % 16) && holds(memory + size, 0x5A, 100));
        CHECK(EQUAL(mymalloc_heap_check(heap), 0));
    }
    CHECK(made > 0 && mymalloc_heap_init(NULL, 5000) == NULL &&
          mymalloc_heap_alloc(NULL, 1) == NULL);
    mymalloc_heap_free(NULL, first);
}

static void heaps_are_independent(void)
{
    struct mymalloc_heap *a = mymalloc_heap_init(first, sizeof first);
    struct mymalloc_heap *b = mymalloc_heap_init(second, sizeof second);
    void *in_a = mymalloc_heap_alloc(a, 100), *in_main = malloc(100);
    mymalloc_heap_free(b, in_a);
    CHECK(reported(MYMALLOC_FOREIGN) && EQUAL(last_report.line, __LINE__ - 1));
    CHECK(EQUAL(last_report.heap, b));
    CHECK(mymalloc_heap_realloc(a, in_main, 5) == NULL && reported(MYMALLOC_FOREIGN));
    free(in_a);
    CHECK(reported(MYMALLOC_FOREIGN) && last_report.heap == NULL);
    CHECK(EQUAL(mymalloc_heap_stats(a).live_blocks, 1) &&
          EQUAL(mymalloc_heap_stats(b).live_blocks, 0));
    CHECK(EQUAL(mymalloc_heap_stats(a).errors, 1) && EQUAL(mymalloc_stats().errors, 1));
}

static void all_state_is_in_the_memory(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    void *old = mymalloc_heap_alloc(heap, 100);
    memcpy(second, first, sizeof first);
    void *next = mymalloc_heap_alloc(heap, 200);
    mymalloc_heap_free(heap, old);
    memcpy(first, second, sizeof first);
    CHECK(EQUAL(mymalloc_heap_stats(heap).live_blocks, 1) &&
          EQUAL(mymalloc_heap_alloc(heap, 50), next));
}

static size_t play(struct mymalloc_heap *heap, uint64_t seed)
{
    void *blocks[20] = {NULL};
    random_state = seed;
    for (int step = 0; step < 500; step++) {
        void **slot = &blocks[below(COUNT(blocks))];
        *slot =
            mymalloc_heap_realloc(heap, *slot, below(3) == 0 && *slot != NULL ? 0 : 1 + below(150));
    }
    return mymalloc_heap_stats(heap).heap_needed;
}

static void heap_needed_is_enough(void)
{
    for (uint64_t seed = 1; seed <= 200; seed++) {
        const size_t needed = play(mymalloc_heap_init(first, sizeof first), seed);
        CHECK(needed < sizeof first - 16 && EQUAL(reports, 0));
        CHECK(EQUAL(play(mymalloc_heap_init(second + seed % 16, needed), seed), needed) &&
              EQUAL(reports, 0));
    }
}

static void terminator_is_caught_whatever_the_memory_size(void)
{
    for (size_t i = 0; i < 4 * 600; i++) {
        struct mymalloc_heap *heap = mymalloc_heap_init(first, 4096 + i % 4);
        scribble(mymalloc_heap_alloc(heap, i / 4), (ptrdiff_t)(i / 4), 0, 1);
        CHECK(EQUAL(mymalloc_heap_check(heap), 1) && reported(MYMALLOC_OVERRUN));
    }
}

static void overrun_names_its_line(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    const int line = __LINE__ + 1;
    scribble(mymalloc_heap_alloc(heap, 13), 13, 0, 1);
    CHECK(EQUAL(mymalloc_heap_check(heap), 1) && reported(MYMALLOC_OVERRUN) &&
          EQUAL(last_report.line, line));
}

static void aligned_request_refuses_what_aligned_alloc_does(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    struct mymalloc_block block = {0};
    CHECK(mymalloc_heap_aligned(heap, 24, 1) == NULL && mymalloc_heap_aligned(NULL, 16, 1) == NULL);
    CHECK(EQUAL((uintptr_t)mymalloc_heap_aligned(heap, 512, 1) % 512, 0) &&
          EQUAL(mymalloc_heap_stats(heap).live_blocks, 1));
    CHECK(EQUAL(mymalloc_heap_size(NULL, first), 0) && !mymalloc_heap_walk(NULL, &block) &&
          EQUAL(mymalloc_heap_check(NULL), 0));
}

/* With no second bitmap, a zeroed header could be a hole's or a live block's. */
static void zeroed_header_is_taken_for_a_live_block(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    char *block = mymalloc_heap_alloc(heap, 13),
         *next = memset(mymalloc_heap_alloc(heap, 13), 'n', 13);
    scribble(block, 13, 0, 3);
    CHECK((char *)mymalloc_heap_alloc(heap, 13) > next && EQUAL(mymalloc_heap_check(heap), 1));
    mymalloc_heap_free(heap, next);
    CHECK(EQUAL(reports, 1) && EQUAL(mymalloc_heap_stats(heap).live_blocks, 2));
    reports = 0;
}

static void last_block_made_to_look_free_stays_live(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    char *before = mymalloc_heap_alloc(heap, 301);
    const size_t size = mymalloc_heap_stats(heap).largest_free;
    char *last = memset(mymalloc_heap_alloc(heap, size), 'l', size);
    scribble(last, -1, 0, 1);
    mymalloc_heap_free(heap, before);
    CHECK(mymalloc_heap_alloc(heap, 400) == NULL && holds(last, 'l', size));
    CHECK(EQUAL(mymalloc_heap_alloc(heap, 301), before));
    reports = 0;
}

static void no_other_use_byte_loses_a_block(void)
{
    for (int value = 1; value < 256; value++) {
        struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
        void *block = mymalloc_heap_alloc(heap, 29);
        scribble(block, -1, value, 1);
        mymalloc_heap_free(heap, block);
        CHECK(EQUAL(mymalloc_heap_alloc(heap, 29), block));
    }
    reports = 0;
}

/* As many as release 1.0.0 had room for. */
static void lines_grow_with_the_heap(void)
{
    static unsigned char memory[40000];
    static const size_t sizes[] = {1200, 3600, 11000, 20000, 40000}, lines[] = {3, 6, 24, 48, 96};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        struct mymalloc_heap *heap = mymalloc_heap_init(memory, sizes[i]);
        struct mymalloc_block block = {0};
        for (int line = 1; (size_t)line <= lines[i]; line++) {
            CHECK(mymalloc_heap_realloc_at(heap, NULL, 13, "a.c", line) != NULL);
            CHECK(mymalloc_heap_walk(heap, &block) && EQUAL(block.line, line));
        }
    }
}

/* Listed blocks that are made to look live can't be found again. If their bytes still counted as
 * listed, the lists would seem to hoard, and be emptied whenever the heap grew. */
static void blocks_lost_from_quick_lists_do_not_count_as_hoarded(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    char *lost[150];
    for (size_t i = 0; i < COUNT(lost); i++) lost[i] = mymalloc_heap_alloc(heap, 45);
    const int live = byte_at(lost[0], -1);
    for (size_t i = 1; i < COUNT(lost); i++) mymalloc_heap_free(heap, unseen(lost[i]));
    for (size_t i = 1; i < COUNT(lost); i++) scribble(lost[i], -1, live, 1);
    CHECK(mymalloc_heap_alloc(heap, 9000) == NULL && reported(MYMALLOC_NO_MEMORY));

    char *listed = mymalloc_heap_alloc(heap, 29);
    mymalloc_heap_free(heap, unseen(listed));
    CHECK((char *)mymalloc_heap_alloc(heap, 1000) > listed);
    CHECK(EQUAL(mymalloc_heap_alloc(heap, 29), listed));
}

int main(void)
{
    RUN_IF(!MYMALLOC_LEAN && LARGE_ALIGN > 1, lines_grow_with_the_heap);
    RUN_IF(!MYMALLOC_QUICK, no_other_use_byte_loses_a_block);
    RUN(aligned_request_refuses_what_aligned_alloc_does);
    RUN_IF(MYMALLOC_INDEX, zeroed_header_is_taken_for_a_live_block);
    RUN_IF(MYMALLOC_INDEX, last_block_made_to_look_free_stays_live);
    RUN(any_memory_works_or_is_refused);
    RUN(heaps_are_independent);
    RUN(all_state_is_in_the_memory);
    RUN_IF(!MYMALLOC_LEAN && !MYMALLOC_BEST_FIT, heap_needed_is_enough);
    RUN_IF(!MYMALLOC_LEAN && LARGE_ALIGN > 1, overrun_names_its_line);
    RUN_IF(!MYMALLOC_LEAN && LARGE_ALIGN > 1, terminator_is_caught_whatever_the_memory_size);
    RUN_IF(MYMALLOC_QUICK && MYMALLOC_INDEX && LARGE_ALIGN > 1,
           blocks_lost_from_quick_lists_do_not_count_as_hoarded);
    return failed_cases;
}
