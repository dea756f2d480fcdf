/* MYMALLOC_DEBUG and the controls for unit tests, where there is no operating system. */
#include "board.h"

#include "../../mymalloc.h"

#include <errno.h>

static void write_after_free_has_its_lines(void)
{
    const int line = __LINE__;
    char *block = malloc(20), *stale = unseen(block);
    free(block);
    stale[3] = 1;
    CHECK(mymalloc_check() == 1);
    CHECK(reported("write after free: at offset 3 of a freed block of 20 bytes"));
    CHECK(last_report_has(line + 1, "note: allocated here"));
    CHECK(last_report_has(line + 2, "note: freed here"));
}

static void write_after_free_shows_before_reuse(void)
{
    char *block = malloc(20), *stale = unseen(block);
    free(block);
    stale[0] = 1;
    for (int i = 0; i < 16; i++) free(malloc(20));
    CHECK(reported("write after free: at offset 0"));
}

static void double_free_has_its_lines(void)
{
    const int line = __LINE__;
    char *block = malloc(20), *stale = unseen(block);
    free(block);
    char *next = malloc(20); /* would take its place, were it not held back */
    free(stale);
    CHECK(reported("double free") && last_report_has(line + 4, "mymalloc: double free"));
    CHECK(last_report_has(line + 1, "note: allocated here"));
    CHECK(last_report_has(line + 2, "note: freed here"));
    CHECK(size_of(next) == 20 && (unsigned char)next[19] == 0xA5);
    free(next);
}

static void fail_at_refuses_one_request(void)
{
    const size_t before = mymalloc_stats().requests;
    mymalloc_fail_at(2);
    errno = 0;
    void *first = malloc(1), *second = calloc(1, 1), *third = malloc(1);
    CHECK(first != NULL && second == NULL && third != NULL && reported("fail_at"));
    CHECK(errno == ENOMEM && mymalloc_stats().requests == before + 3);
    free(first);
    free(third);
}

static void leaks_are_reported_once_unless_kept(void)
{
    const int line = __LINE__;
    for (int i = 0; i < 3; i++) CHECK(malloc(10) != NULL);
    mymalloc_keep(malloc(7));
    CHECK(mymalloc_report_leaks() == 3 && reported("leak"));
    CHECK(last_report_has(line + 1, "mymalloc: leak of 30 bytes in 3 blocks"));
    CHECK(mymalloc_report_leaks() == 0 && live_blocks() == 4);
}

static void reset_starts_again(void)
{
    mymalloc_fail_at(1);
    mymalloc_reset();
    const struct mymalloc_stats stats = mymalloc_stats();
    CHECK(stats.live_blocks == 0 && stats.requests == 0 && stats.errors == 0);
    CHECK(stats.failures == 0 && stats.peak_bytes == 0 && stats.least_free == 4091);
    CHECK(malloc(4091) != NULL && mymalloc_stats().least_free == 0);
}

int main(void)
{
    RUN(write_after_free_has_its_lines);
    RUN(write_after_free_shows_before_reuse);
    RUN(double_free_has_its_lines);
    RUN(fail_at_refuses_one_request);
    RUN(leaks_are_reported_once_unless_kept);
    RUN(reset_starts_again);
    finish();
}
