/* debug=1, on the default heap of 4096 bytes. Run it with that option, or on a MYMALLOC_DEBUG build. */
#include "../support/check.h"

static bool is_filled(const void *block, int byte, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (byte_at(block, (ptrdiff_t)i) != byte) return false;
    return true;
}

static void new_bytes_hold_junk_and_calloc_zeros(void)
{
    char *block = malloc(29);
    CHECK(is_filled(block, 0xA5, 29) && holds(calloc(5, 5), 0, 25));
    CHECK(is_filled(aligned_alloc(64, 10), 0xA5, 10));
    block = realloc(memset(block, 'k', 29), 61);
    CHECK(holds(block, 'k', 29) && is_filled(block + 29, 0xA5, 32));
}

static void freed_block_holds_other_junk_and_is_not_reused(void)
{
    char *block = memset(malloc(40), 'k', 40);
    free(unseen(block));
    for (int i = 0; i < 10; i++) CHECK(malloc(40) != block);
    CHECK(is_filled(block, 0xDD, 40) && EQUAL(mymalloc_size(block), 0));
    free(unseen(block));
    CHECK(reported(MYMALLOC_DOUBLE_FREE) && EQUAL(last_report.freed_line, __LINE__ - 4));
}

static void realloc_moves_unless_there_is_no_room(void)
{
    char *old = memset(malloc(40), 'k', 40), *moved = realloc(unseen(old), 30);
    CHECK(moved != old && holds(moved, 'k', 30) && is_filled(old, 0xDD, 40));
    char *large = memset(malloc(2500), 'l', 2500), *grown = realloc(unseen(large), 3005);
    CHECK(EQUAL(grown, large) && holds(grown, 'l', 2500) && is_filled(grown + 2512, 0xA5, 493));
}

enum finder { BY_CHECK, BY_NEED, BY_AGE, BY_AGE_IN_REALLOC, FINDERS };

static void write_after_free_is_found_once(void)
{
    for (int way = 0; way < FINDERS * 29; way++) {
        const int line = __LINE__ + 1;
        char *block = malloc(29), *other = malloc(1);
        free(unseen(block));
        scribble(block, way / FINDERS, 0, 1);
        if (way % FINDERS == BY_CHECK) CHECK(EQUAL(mymalloc_check(), 1));
        if (way % FINDERS == BY_NEED) free(malloc(4000)), free(malloc(4000));
        for (int i = 0; way % FINDERS == BY_AGE && i < 300; i++) free(malloc(1));
        for (int i = 0; way % FINDERS == BY_AGE_IN_REALLOC && i < 300; i++)
            other = realloc(other, 1);
        CHECK(reported(MYMALLOC_WRITE_AFTER_FREE) && EQUAL(last_report.block, block));
        CHECK(EQUAL(last_report.offset, way / FINDERS) && EQUAL(last_report.size, 29));
        CHECK(EQUAL(last_report.freed_line, line + 1) &&
              (MYMALLOC_LEAN || last_report.origin_line == line));
        free(other);
        CHECK(EQUAL(mymalloc_check(), 0) && heap_is_whole());
        mymalloc_reset();
    }
}

static void held_blocks_count_as_free_and_fail_no_request(void)
{
    for (int i = 0; i < 2000; i++) {
        free(malloc(1 + below(4091)));
        const struct mymalloc_stats stats = mymalloc_stats();
        CHECK(EQUAL(stats.live_blocks, 0) && EQUAL(stats.largest_free, 4091) &&
              EQUAL(stats.failures, 0));
        CHECK(EQUAL(stats.requests, (size_t)i + 1));
    }
}

static void write_to_a_held_header_is_reported(void)
{
    char *fence = malloc(20), *block = malloc(20);
    free(unseen(block));
    scribble(block, -1, 2, 1);
    free(fence);
    CHECK(heap_is_whole() && EQUAL(reports, 1));
    reports = 0;
}

/* Its memory may be gone by the time that a held block would be looked at. */
static void owned_heap_gets_junk_but_holds_nothing(void)
{
    static unsigned char memory[2000];
    struct mymalloc_heap *heap = mymalloc_heap_init(memory, sizeof memory);
    char *block = mymalloc_heap_alloc(heap, 40);
    CHECK(is_filled(block, 0xA5, 40));
    mymalloc_heap_free(heap, block);
    CHECK(is_filled(block + 4, 0xDD, 36) && EQUAL(mymalloc_heap_alloc(heap, 40), block));
}

static void write_after_free_is_never_charged_to_an_owned_heap(void)
{
    static unsigned char memory[2000];
    struct mymalloc_heap *heap = mymalloc_heap_init(memory, sizeof memory);
    char *block = malloc(40);
    free(unseen(block));
    scribble(block, 0, 0, 1);
    for (int i = 0; i < 300; i++) mymalloc_heap_free(heap, mymalloc_heap_alloc(heap, 1));
    CHECK(reported(MYMALLOC_WRITE_AFTER_FREE) && last_report.heap == NULL &&
          EQUAL(mymalloc_stats().errors, 1));
}

/* A quarter of this memory would be 32 MiB. */
static void no_more_than_16_mib_are_held(void)
{
    enum { MIB = 1 << 20 };
    CHECK(EQUAL(mymalloc_add_memory(mymalloc_libc_malloc(128 * MIB), 128 * MIB), 0));
    char *first = malloc(MIB), *block = first;
    size_t freed = 0;
    do {
        free(unseen(block));
        freed++;
        block = malloc(MIB);
    } while (block != first && freed < 20);
    CHECK(EQUAL(block, first) && AT_LEAST(freed, 16) && AT_MOST(freed, 18));
}

/* One changed bit says that a full block has padding, and its last byte looks like some. */
static void check_forged_padding(struct mymalloc_heap *heap)
{
    char *block = memset(heap != NULL ? mymalloc_heap_alloc(heap, 13) : malloc(13), 0x81, 13);
    scribble(block, -1, byte_at(block, -1) ^ 1, 1);
    block = heap != NULL ? mymalloc_heap_realloc(heap, block, 400) : realloc(block, 400);
    CHECK(holds(block, 0x81, 13));
}

static void junk_never_replaces_data_that_looks_like_padding(void)
{
    static char memory[2048];
    check_forged_padding(NULL);
    check_forged_padding(mymalloc_heap_init(memory, sizeof memory));
    mymalloc_reset();
}

int main(void)
{
    RUN(write_after_free_is_never_charged_to_an_owned_heap);
    RUN(new_bytes_hold_junk_and_calloc_zeros);
    RUN(freed_block_holds_other_junk_and_is_not_reused);
    RUN(realloc_moves_unless_there_is_no_room);
    RUN(write_after_free_is_found_once);
    RUN(held_blocks_count_as_free_and_fail_no_request);
    RUN_IF(MYMALLOC_INDEX, write_to_a_held_header_is_reported);
    RUN(owned_heap_gets_junk_but_holds_nothing);
    RUN(no_more_than_16_mib_are_held);
    RUN_IF(MYMALLOC_INDEX && !MYMALLOC_LEAN && LARGE_ALIGN >= 8,
           junk_never_replaces_data_that_looks_like_padding);
    return failed_cases;
}
