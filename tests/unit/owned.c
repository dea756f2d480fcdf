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
        CHECK(mymalloc_heap_check(heap) == 0);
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
    CHECK(reported(MYMALLOC_FOREIGN) && last_report.heap == b && last_report.line == __LINE__ - 1);
    CHECK(mymalloc_heap_realloc(a, in_main, 5) == NULL && reported(MYMALLOC_FOREIGN));
    free(in_a);
    CHECK(reported(MYMALLOC_FOREIGN) && last_report.heap == NULL);
    CHECK(mymalloc_heap_stats(a).live_blocks == 1 && mymalloc_heap_stats(b).live_blocks == 0);
    CHECK(mymalloc_heap_stats(a).errors == 1 && mymalloc_stats().errors == 1);
}

static void all_state_is_in_the_memory(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    void *old = mymalloc_heap_alloc(heap, 100);
    memcpy(second, first, sizeof first);
    void *next = mymalloc_heap_alloc(heap, 200);
    mymalloc_heap_free(heap, old);
    memcpy(first, second, sizeof first);
    CHECK(mymalloc_heap_stats(heap).live_blocks == 1 && mymalloc_heap_alloc(heap, 50) == next);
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
        CHECK(needed < sizeof first - 16 && reports == 0);
        CHECK(play(mymalloc_heap_init(second + seed % 16, needed), seed) == needed && reports == 0);
    }
}

static void terminator_is_caught_whatever_the_memory_size(void)
{
    for (size_t i = 0; i < 4 * 600; i++) {
        struct mymalloc_heap *heap = mymalloc_heap_init(first, 4096 + i % 4);
        scribble(mymalloc_heap_alloc(heap, i / 4), (ptrdiff_t)(i / 4), 0, 1);
        CHECK(mymalloc_heap_check(heap) == 1 && reported(MYMALLOC_OVERRUN));
    }
}

static void overrun_names_its_line(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    const int line = __LINE__ + 1;
    scribble(mymalloc_heap_alloc(heap, 13), 13, 0, 1);
    CHECK(mymalloc_heap_check(heap) == 1 && reported(MYMALLOC_OVERRUN) && last_report.line == line);
}

static void aligned_request_refuses_what_aligned_alloc_does(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    struct mymalloc_block block = {0};
    CHECK(mymalloc_heap_aligned(heap, 24, 1) == NULL && mymalloc_heap_aligned(NULL, 16, 1) == NULL);
    CHECK((uintptr_t)mymalloc_heap_aligned(heap, 512, 1) % 512 == 0 &&
          mymalloc_heap_stats(heap).live_blocks == 1);
    CHECK(mymalloc_heap_size(NULL, first) == 0 && !mymalloc_heap_walk(NULL, &block) &&
          mymalloc_heap_check(NULL) == 0);
}

/* With no second bitmap, a zeroed header could be a hole's or a live block's. */
static void zeroed_header_is_taken_for_a_live_block(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
    char *block = mymalloc_heap_alloc(heap, 13),
         *next = memset(mymalloc_heap_alloc(heap, 13), 'n', 13);
    scribble(block, 13, 0, 3);
    CHECK((char *)mymalloc_heap_alloc(heap, 13) > next && mymalloc_heap_check(heap) == 1);
    mymalloc_heap_free(heap, next);
    CHECK(reports == 1 && mymalloc_heap_stats(heap).live_blocks == 2);
    reports = 0;
}

static void no_other_use_byte_loses_a_block(void)
{
    for (int value = 1; value < 256; value++) {
        struct mymalloc_heap *heap = mymalloc_heap_init(first, sizeof first);
        void *block = mymalloc_heap_alloc(heap, 29);
        scribble(block, -1, value, 1);
        mymalloc_heap_free(heap, block);
        CHECK(mymalloc_heap_alloc(heap, 29) == block);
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
            CHECK(mymalloc_heap_walk(heap, &block) && block.line == line);
        }
    }
}

int main(void)
{
    if (!MYMALLOC_LEAN && LARGE_ALIGN > 1) RUN(lines_grow_with_the_heap);
    if (!MYMALLOC_QUICK) RUN(no_other_use_byte_loses_a_block);
    RUN(aligned_request_refuses_what_aligned_alloc_does);
    if (MYMALLOC_INDEX) RUN(zeroed_header_is_taken_for_a_live_block);
    RUN(any_memory_works_or_is_refused);
    RUN(heaps_are_independent);
    RUN(all_state_is_in_the_memory);
    if (!MYMALLOC_LEAN && !MYMALLOC_BEST_FIT) RUN(heap_needed_is_enough);
    if (!MYMALLOC_LEAN && LARGE_ALIGN > 1) RUN(overrun_names_its_line);
    if (!MYMALLOC_LEAN && LARGE_ALIGN > 1) RUN(terminator_is_caught_whatever_the_memory_size);
    return failed_cases;
}
