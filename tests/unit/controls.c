/* The controls for unit tests, the low-water mark, and what is remembered of call sites and frees. */
#include "../support/check.h"

#include <errno.h>

static void nth_request_of_any_kind_fails(void)
{
    static unsigned char memory[2000];
    for (size_t n = 0; n <= 6; n++) {
        mymalloc_reset();
        struct mymalloc_heap *heap = mymalloc_heap_init(memory, sizeof memory);
        void *old = malloc(5);
        mymalloc_fail_at(n);
        errno = 0;
        void *got[5];
        got[0] = malloc(1);
        got[1] = calloc(1, 1);
        got[2] = realloc(old, 50);
        got[3] = aligned_alloc(64, 1);
        got[4] = mymalloc_heap_alloc(heap, 1);
        const bool fails = n >= 1 && n <= COUNT(got);
        for (size_t i = 0; i < COUNT(got); i++) CHECK(EQUAL((got[i] == NULL), (i + 1 == n)));
        CHECK(EQUAL(fails, reported(MYMALLOC_FAIL_AT)) && EQUAL(fails, (errno == ENOMEM)));
        CHECK(EQUAL(mymalloc_stats().requests, 6) && EQUAL(mymalloc_heap_stats(heap).requests, 1));
    }
    mymalloc_fail_at(1);
    mymalloc_fail_at(0);
    CHECK(malloc(1) != NULL);
}

static void only_calls_that_ask_for_memory_are_requests(void)
{
    free(NULL);
    CHECK(realloc(malloc(1), unseen_size(0)) == NULL && EQUAL(mymalloc_stats().requests, 1));
    CHECK(malloc(5000) == NULL && reported(MYMALLOC_NO_MEMORY) &&
          EQUAL(mymalloc_stats().requests, 2));
    CHECK(realloc(unseen(&reports), 1) == NULL && reported(MYMALLOC_FOREIGN));
    CHECK(EQUAL(mymalloc_stats().requests, 2));
}

static void leaks_are_reported_once_and_kept_blocks_never(void)
{
    void *blocks[3];
    const int line = __LINE__ + 1;
    for (int i = 0; i < 3; i++) blocks[i] = malloc(13);
    mymalloc_keep(blocks[0]);
    mymalloc_keep(blocks[0]);
    mymalloc_keep(NULL);
    CHECK(EQUAL(mymalloc_report_leaks(), 2) && reported(MYMALLOC_LEAK));
    CHECK(EQUAL(last_report.size, 26) && EQUAL(last_report.blocks, 2) &&
          (MYMALLOC_LEAN || last_report.line == line));
    CHECK(EQUAL(mymalloc_report_leaks(), 0) && EQUAL(reports, 0) &&
          EQUAL(mymalloc_stats().live_blocks, 3));

    struct mymalloc_block walked = {0};
    CHECK(mymalloc_walk(&walked) && walked.live && (MYMALLOC_LEAN || walked.line == line));
    for (int i = 0; i < 3; i++) free(blocks[i]);
    CHECK(EQUAL(mymalloc_check(), 0) && heap_is_whole());
}

static void one_line_may_leak_in_every_test(void)
{
    for (int test = 0; test < 200; test++) {
        CHECK(mymalloc(1, "leaky.c", 7) != NULL && EQUAL(mymalloc_report_leaks(), 1));
        CHECK(reported(MYMALLOC_LEAK) && EQUAL(last_report.line, (MYMALLOC_LEAN ? 0 : 7)));
    }
}

static void blocks_are_kept_when_no_call_site_is_left(void)
{
    for (int line = 1; line <= 200; line++) CHECK(mymalloc(1, "many.c", line) != NULL);
    CHECK(EQUAL(mymalloc_report_leaks(), 200) && EQUAL(mymalloc_report_leaks(), 0) &&
          EQUAL(mymalloc_check(), 0));
    reports = 0;
}

static void keeping_a_bad_pointer_is_reported(void)
{
    char *block = malloc(20);
    mymalloc_keep(block + 1);
    CHECK(reported(MYMALLOC_INTERIOR));
    mymalloc_keep(&block);
    CHECK(reported(MYMALLOC_FOREIGN) && EQUAL(mymalloc_report_leaks(), 1) &&
          reported(MYMALLOC_LEAK));
}

static void reset_gives_a_fresh_heap(void)
{
    const struct mymalloc_stats fresh = mymalloc_stats();
    char *first = malloc(13);
    for (int i = 0; i < 40; i++) CHECK(malloc(1 + below(60)) != NULL);
    free(malloc(20));
    scribble(first, 13, 0xFF, 3);
    free(unseen(&first));
    mymalloc_fail_at(1);
    mymalloc_reset();
    reports = 0;
    const struct mymalloc_stats stats = mymalloc_stats();
    CHECK(EQUAL(memcmp(&stats, &fresh, sizeof stats), 0) && EQUAL(mymalloc_check(), 0));
    CHECK(EQUAL(mymalloc_report_leaks(), 0) && EQUAL(malloc(4091), first));
}

static void low_water_mark_stays_until_it_is_reset(void)
{
    void *kept = malloc(100), *gone = malloc(1000);
    const size_t low = mymalloc_stats().free_bytes;
    free(gone);
    CHECK(EQUAL(mymalloc_stats().least_free, low) && EQUAL(mymalloc_stats().peak_bytes, 1100));
    mymalloc_reset_peak();
    CHECK(EQUAL(mymalloc_stats().least_free, mymalloc_stats().free_bytes) &&
          EQUAL(mymalloc_stats().peak_bytes, 100));
    free(kept);
    CHECK(EQUAL(mymalloc_stats().peak_bytes, 100));
}

static void lines_with_no_live_block_make_way(void)
{
    for (int line = 1; line <= 1000; line++) {
        free(mymalloc(1, "many.c", line));
        if (line % 130 != 1) continue;
        CHECK(mymalloc(1, "leak.c", line) != NULL && EQUAL(mymalloc_report_leaks(), 1));
        CHECK(reported(MYMALLOC_LEAK) && EQUAL(last_report.line, line) &&
              EQUAL(strcmp(last_report.file, "leak.c"), 0));
    }
}

static void double_free_names_both_lines(void)
{
    char *block = mymalloc(64, "a.c", 1);
    CHECK(malloc(1) != NULL);
    myfree(unseen(block), "b.c", 2);
    for (int line = 1; line <= 200; line++) free(mymalloc(100, "others.c", line));
    free(unseen(block));
    CHECK(reported(MYMALLOC_DOUBLE_FREE) && EQUAL(last_report.offset, 0) &&
          EQUAL(last_report.size, 64));
    CHECK(EQUAL(strcmp(last_report.origin_file, "a.c"), 0) && EQUAL(last_report.origin_line, 1));
    CHECK(EQUAL(strcmp(last_report.freed_file, "b.c"), 0) && EQUAL(last_report.freed_line, 2));
    free((char *)unseen(block) + 20);
    CHECK(reported(MYMALLOC_DOUBLE_FREE) && EQUAL(last_report.offset, 20) &&
          EQUAL(last_report.freed_line, 2));

    char *old = malloc(300), *fence = malloc(300);
    CHECK(myrealloc(unseen(old), 2000, "c.c", 3) > (void *)fence);
    free(old);
    CHECK(reported(MYMALLOC_DOUBLE_FREE) && EQUAL(last_report.freed_line, 3));
}

int main(void)
{
    RUN(nth_request_of_any_kind_fails);
    RUN(only_calls_that_ask_for_memory_are_requests);
    RUN(leaks_are_reported_once_and_kept_blocks_never);
    RUN(one_line_may_leak_in_every_test);
    RUN(blocks_are_kept_when_no_call_site_is_left);
    RUN(keeping_a_bad_pointer_is_reported);
    RUN(reset_gives_a_fresh_heap);
    RUN_IF(!MYMALLOC_LEAN, low_water_mark_stays_until_it_is_reset);
    RUN_IF(!MYMALLOC_LEAN, lines_with_no_live_block_make_way);
    RUN_IF(!MYMALLOC_LEAN, double_free_names_both_lines);
    return failed_cases;
}
