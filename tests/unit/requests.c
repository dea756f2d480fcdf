/* Requests at the edges, on the default heap of 4096 bytes. */
#define _GNU_SOURCE
#include "../support/check.h"

#include <errno.h>

static bool refused(const void *result)
{
    const bool right = result == NULL && errno == ENOMEM && reported(MYMALLOC_NO_MEMORY);
    errno = 0;
    return right;
}

static void huge_sizes_do_not_wrap(void)
{
    char *kept = memset(malloc(10), 'k', 10);
    const size_t sizes[] = {SIZE_MAX, SIZE_MAX / 2 + 20, 65536 + 48, UINT32_MAX, 4092 + 39};
    for (size_t i = 0; i < COUNT(sizes) * 40; i++) {
        const size_t size = unseen_size(sizes[i / 40] - i % 40);
        CHECK(refused(malloc(size)) && refused(realloc(unseen(kept), size)));
        CHECK(refused(aligned_alloc(64, size)) && refused(calloc(1, size)));
    }
    CHECK(refused(calloc(unseen_size(SIZE_MAX / 2 + 2), 2)));
    CHECK(refused(aligned_alloc(unseen_size(SIZE_MAX / 2 + 1), 1)));
    CHECK(refused(reallocarray(unseen(kept), unseen_size(SIZE_MAX / 2 + 2), 2)));
    CHECK(holds(kept, 'k', 10) && EQUAL(mymalloc_stats().live_blocks, 1));
}

static void calloc_clears_used_memory(void)
{
    free(memset(malloc(400), 0xEE, 400));
    CHECK(holds(calloc(100, 4), 0, 400));
}

static void zero_and_null_are_quiet(void)
{
    void *a = malloc(unseen_size(0)), *b = calloc(unseen_size(0), 5);
    CHECK(a != NULL && b != NULL && a != b);
    free(a);
    free(b);
    for (int i = 0; i < 800000; i++) free(NULL);
    CHECK(heap_is_whole() && EQUAL(mymalloc_stats().errors, 0));
}

static void blocks_suit_what_fits_in_them(void)
{
    CHECK(malloc(1) != NULL);
    const size_t align = _Alignof(long double) < LARGE_ALIGN ? _Alignof(long double) : LARGE_ALIGN;
    CHECK(EQUAL((uintptr_t)unseen(malloc(sizeof(long double))) % align, 0));
    CHECK(malloc(1) != NULL);
    char *grown = realloc(memset(malloc(3), 'g', 3), 32);
    CHECK(EQUAL((uintptr_t)grown % LARGE_ALIGN, 0) && holds(grown, 'g', 3));
}

static void realloc_grows_in_place(void)
{
    void *block = memset(malloc(2458), 'x', 2458);
    const uintptr_t address = (uintptr_t)block;
    block = realloc(block, 3277);
    CHECK(EQUAL((uintptr_t)block, address) && holds(block, 'x', 2458));
    CHECK(EQUAL((uintptr_t)realloc(block, 10), address) && mymalloc_stats().largest_free > 4000);
}

static void realloc_uses_both_neighbours(void)
{
    void *before = malloc(200), *block = memset(malloc(200), 'm', 200), *after = malloc(200);
    const uintptr_t front = (uintptr_t)before;
    CHECK(malloc(mymalloc_stats().largest_free) != NULL);
    free(before);
    free(after);
    block = realloc(block, 590);
    CHECK(EQUAL((uintptr_t)block, front) && holds(block, 'm', 200));
}

static void realloc_of_null_and_to_zero(void)
{
    void *block = realloc(NULL, 29);
    CHECK(EQUAL(mymalloc_size(block), 29));
    errno = 0;
    CHECK(realloc(block, unseen_size(0)) == NULL && EQUAL(errno, 0) && heap_is_whole());
}

static void peak_counts_a_moved_block_once(void)
{
    void *block = malloc(1000), *fence = malloc(5);
    CHECK((char *)realloc(block, 1500) > (char *)fence);
    CHECK(EQUAL(mymalloc_stats().peak_bytes, (MYMALLOC_LEAN ? 0 : 1505)));
}

static void every_alignment_is_served(void)
{
    for (size_t align = 1; align <= 2048; align *= 2) {
        void *lead = malloc(1), *block = aligned_alloc(align, 40);
        CHECK(block != NULL && EQUAL((uintptr_t)block % align, 0));
        block = realloc(memset(block, 'a', 40), 300);
        CHECK(holds(block, 'a', 40));
        free(block);
        free(lead);
        CHECK(heap_is_whole());
    }
    CHECK(aligned_alloc(unseen_size(24), 48) == NULL && EQUAL(errno, EINVAL));
    CHECK(aligned_alloc(unseen_size(0), 48) == NULL);
}

static void posix_memalign_leaves_errno_and_output(void)
{
    void *block = &block;
    errno = EDOM;
    CHECK(EQUAL(posix_memalign(&block, unseen_size(3), 8), EINVAL));
    CHECK(EQUAL(posix_memalign(&block, unseen_size(2), 8), EINVAL));
    CHECK(EQUAL(posix_memalign(&block, 64, 5000), ENOMEM) && reported(MYMALLOC_NO_MEMORY));
    CHECK(block == &block && EQUAL(errno, EDOM));
    CHECK(EQUAL(posix_memalign(&block, 64, 1), 0) && EQUAL((uintptr_t)block % 64, 0));
}

static void emptied_heap_is_whole_in_any_order(void)
{
    static void *blocks[1024];
    for (int order = 0; order < 3; order++) {
        size_t count = 0;
        while ((blocks[count] = malloc(1)) != NULL) count++;
        CHECK(reported(MYMALLOC_NO_MEMORY));
        const struct mymalloc_stats full = mymalloc_stats();
        CHECK(EQUAL(full.live_blocks, count) && EQUAL(full.free_bytes, 0) &&
              EQUAL(full.largest_free, 0));
        for (size_t i = 0; i < count; i++) {
            const size_t pick = order == 0 ? i : order == 1 ? count - 1 - i : i + below(count - i);
            free(blocks[pick]);
            if (order == 2) blocks[pick] = blocks[i];
        }
        CHECK(heap_is_whole());
    }
}

static void statistics_before_the_first_request(void)
{
    const struct mymalloc_stats stats = mymalloc_stats();
    CHECK(EQUAL(stats.free_bytes, 4091) && EQUAL(stats.largest_free, 4091));
    CHECK(EQUAL(stats.live_blocks + stats.live_bytes + stats.peak_bytes + stats.failures +
                    stats.errors,
                0));
    CHECK(EQUAL(mymalloc_check(), 0) && EQUAL(mymalloc_size(NULL), 0) &&
          EQUAL(mymalloc_size(&stats), 0));
}

static void failure_says_how_much_was_needed(void)
{
    CHECK(refused(malloc(10000)));
    CHECK(MYMALLOC_LEAN ||
          (mymalloc_stats().heap_needed >= 10005 && mymalloc_stats().heap_needed < 10030));
}

static void blocks_are_as_dense_as_promised(void)
{
    static const size_t sizes[] = {1, 4, 8, 12, 16, 24, 32, 56, 64, 100};
    static const size_t by16[] = {1023, 511, 256, 255, 128, 128, 85, 64, 51, 36};
    static const size_t by4[] = {1023, 511, 341, 255, 204, 146, 113, 68, 60, 39};
    static const size_t by1[] = {1023, 584, 372, 272, 215, 151, 116, 69, 61, 39};
    static void *blocks[1024];
    for (size_t i = 0; i < COUNT(sizes); i++) {
        size_t count = 0;
        while ((blocks[count] = malloc(sizes[i])) != NULL) count++;
        CHECK(reported(MYMALLOC_NO_MEMORY));
        CHECK(EQUAL(count, (LARGE_ALIGN == 16 ? by16 : LARGE_ALIGN == 4 ? by4 : by1)[i]));
        while (count > 0) free(blocks[--count]);
    }
}

/* Each size in turn fills a tenth of the heap and is never asked for again. */
static void quick_lists_do_not_creep(void)
{
    static void *blocks[1000];
    static unsigned char memory[200000];
    struct mymalloc_heap *heap = mymalloc_heap_init(memory, sizeof memory);
    for (size_t size = 20; size < 260; size += 16) {
        for (size_t i = 0; i < 20000 / size; i++) blocks[i] = mymalloc_heap_alloc(heap, size);
        CHECK((unsigned char *)blocks[20000 / size - 1] < memory + 60000);
        for (size_t i = 0; i < 20000 / size; i++) mymalloc_heap_free(heap, blocks[i]);
    }
}

/* The heap is 8000 bytes of listed blocks, a hole of 320, a live block, and the last run. */
static void quick_lists_are_emptied_only_for_the_last_run(void)
{
    static unsigned char memory[40000];
    struct mymalloc_heap *heap = mymalloc_heap_init(memory, sizeof memory);
    void *small[125], *large[3];
    for (size_t i = 0; i < 125; i++) small[i] = mymalloc_heap_alloc(heap, 61);
    for (size_t i = 0; i < 3; i++) large[i] = mymalloc_heap_alloc(heap, 317);
    for (size_t i = 0; i < 125; i++) mymalloc_heap_free(heap, small[i]);
    mymalloc_heap_free(heap, large[1]);
    CHECK(EQUAL(mymalloc_heap_alloc(heap, 317), large[1]));
    CHECK(EQUAL(mymalloc_heap_alloc(heap, 317), small[0]));
}

static void aligned_requests_do_not_creep(void)
{
    for (int i = 0; i < 1000; i++) free(aligned_alloc(64, 64));
    CHECK(EQUAL(mymalloc_stats().failures, 0) && mymalloc_stats().heap_needed < 1000);
}

static void quick_list_serves_the_same_size_first(void)
{
    void *low = malloc(40), *high = malloc(40);
    const uintptr_t expected = (uintptr_t)(MYMALLOC_QUICK ? high : low);
    free(low);
    free(high);
    CHECK(EQUAL((uintptr_t)malloc(40), expected));
}

static void first_request_writes_the_bytes_in_the_design_page(void)
{
    static const unsigned char after[] = {0x83, 0x83, 0x83, 0xEB, 0x0F, 0x00};
    char *block = malloc(10);
    CHECK(EQUAL(byte_at(block, -3), 0x0D) && EQUAL(byte_at(block, -2), 0) &&
          EQUAL(byte_at(block, -1) % 2, 1));
    for (size_t i = 0; i < sizeof after; i++)
        CHECK(EQUAL(byte_at(block, 10 + (ptrdiff_t)i), after[i]));
    free(unseen(block));
    CHECK(EQUAL(byte_at(block, -3), 0xFB) && EQUAL(byte_at(block, -2), 0x0F) &&
          EQUAL(byte_at(block, -1), 0));
}

/* 13 bytes fill a block at every alignment. Quick lists keep freed blocks apart too. */
static void walk_shows_holes_that_are_not_yet_merged(void)
{
    void *blocks[4];
    struct mymalloc_block block = {0};
    for (int i = 0; i < 4; i++) blocks[i] = malloc(13);
    const uintptr_t first = (uintptr_t)blocks[0];
    for (int i = 0; i < 3; i++) free(blocks[i]);
    for (size_t i = 0; i < 4; i++) {
        CHECK(mymalloc_walk(&block) && EQUAL((uintptr_t)block.address, first + 16 * i));
        CHECK(EQUAL(block.capacity, 13) && EQUAL(block.live, (i == 3)));
    }
    free(blocks[3]);
}

int main(void)
{
    RUN(walk_shows_holes_that_are_not_yet_merged);
    RUN_IF(!MYMALLOC_QUICK && !MYMALLOC_LEAN && LARGE_ALIGN > 1,
           first_request_writes_the_bytes_in_the_design_page);
    RUN(huge_sizes_do_not_wrap);
    RUN(calloc_clears_used_memory);
    RUN(zero_and_null_are_quiet);
    RUN(blocks_suit_what_fits_in_them);
    RUN(realloc_grows_in_place);
    RUN(realloc_uses_both_neighbours);
    RUN(realloc_of_null_and_to_zero);
    RUN(peak_counts_a_moved_block_once);
    RUN(every_alignment_is_served);
    RUN(posix_memalign_leaves_errno_and_output);
    RUN(emptied_heap_is_whole_in_any_order);
    RUN(statistics_before_the_first_request);
    RUN(failure_says_how_much_was_needed);
    RUN_IF(!MYMALLOC_QUICK && LARGE_ALIGN != 8 && !SANITIZED, blocks_are_as_dense_as_promised);
    RUN(quick_lists_do_not_creep);
    RUN_IF(MYMALLOC_QUICK && LARGE_ALIGN > 1, quick_lists_are_emptied_only_for_the_last_run);
    RUN(aligned_requests_do_not_creep);
    RUN(quick_list_serves_the_same_size_first);
    return failed_cases;
}
