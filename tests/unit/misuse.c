/* Bad pointers and overruns, on the default heap of 4096 bytes. */
#include "../support/check.h"

#include <errno.h>
#include <setjmp.h>

static void foreign_pointers_are_never_followed(void)
{
    static int global;
    int local = 0;
    void *theirs = mymalloc_libc_malloc(8);
    void *pointers[] = {&local, &global, (void *)1, (void *)4096, (void *)UINTPTR_MAX, theirs};
    for (size_t i = 0; i < 2 * COUNT(pointers); i++) {
        errno = EDOM;
        free(unseen(pointers[i % COUNT(pointers)]));
        CHECK(reported(MYMALLOC_FOREIGN) && EQUAL(last_report.line, __LINE__ - 1) &&
              EQUAL(errno, EDOM));
        CHECK(EQUAL(strcmp(last_report.file, __FILE__), 0));
        CHECK(realloc(unseen(pointers[i % COUNT(pointers)]), 8) == NULL &&
              reported(MYMALLOC_FOREIGN));
        if (i == COUNT(pointers) - 1) CHECK(heap_is_whole());
    }
    CHECK(EQUAL(mymalloc_stats().errors, 4 * COUNT(pointers)));
    mymalloc_libc_free(theirs);
}

static void payload_can_not_pass_for_headers(void)
{
    const int line = __LINE__ + 1;
    unsigned char *block = malloc(301);
    for (size_t i = 0; i < 301; i++)
        block[i] = (unsigned char)(i % 4 == 1 ? 1 : i % 4 == 2 ? 0 : 2);
    for (ptrdiff_t k = -3; k < 301; k++) {
        if (k == 0) continue;
        free((char *)unseen(block) + k);
        CHECK(reported(MYMALLOC_INTERIOR) && EQUAL(last_report.offset, k) &&
              EQUAL(last_report.size, 301));
        CHECK(EQUAL(last_report.origin_line, (MYMALLOC_LEAN ? 0 : line)));
    }
    CHECK(EQUAL(mymalloc_size(block), 301));
}

/* The forged size runs through every value, so it reaches each later block's start in turn. */
static void forged_header_of_any_size_is_refused(void)
{
    unsigned char *block = calloc(1, 45);
    for (int i = 0; i < 4; i++) CHECK(malloc(13) != NULL);
    const unsigned char live_use = (unsigned char)byte_at(block, -1);
    for (size_t k = 3; k < 45; k++) {
        for (int size = 0; size < 256; size++) {
            memcpy(block + k - 3, (unsigned char[]){(unsigned char)size, 0, live_use}, 3);
            free((char *)unseen(block) + k);
            CHECK(reported(MYMALLOC_INTERIOR));
        }
    }
}

static void double_free_is_seen_after_any_merge(void)
{
    for (int order = 0; order < 6; order++) {
        void *blocks[] = {malloc(20), malloc(20), malloc(20)};
        for (int i = 0; i < 3; i++) {
            const int pick = (order + (order < 3 ? i : 2 * i)) % 3;
            errno = EDOM;
            free(unseen(blocks[pick]));
            free(unseen(blocks[pick]));
            CHECK(reported(MYMALLOC_DOUBLE_FREE) && EQUAL(errno, EDOM));
        }
        CHECK(heap_is_whole());
        for (int i = 0; i < 3; i++)
            CHECK(realloc(unseen(blocks[i]), 1) == NULL && reported(MYMALLOC_DOUBLE_FREE));
    }
}

/* ---- Overruns ---- */

enum follower { LIVE_BLOCK, SMALL_HOLE, LARGE_HOLE, REST_OF_HEAP, END_OF_HEAP, FOLLOWERS };
enum noticer { BY_FREE, BY_REALLOC, BY_CHECK, NOTICERS };

static void overrun_once(size_t size, enum follower follower, enum noticer noticer)
{
    void *filler = follower == END_OF_HEAP ? malloc((4091 - size) / 16 * 16 - 3) : NULL;
    const int line = __LINE__ + 1;
    char *block = memset(malloc(size), 'b', size);
    char *next =
        follower < REST_OF_HEAP ? memset(malloc(follower == LARGE_HOLE ? 600 : 9), 'n', 9) : NULL;
    void *fence = follower < REST_OF_HEAP ? malloc(1) : NULL;
    if (follower != LIVE_BLOCK) free(next);

    scribble(block, (ptrdiff_t)size, 0, 1);
    if (noticer == BY_CHECK) CHECK(EQUAL(mymalloc_check(), 1) && holds(block, 'b', size));
    if (noticer == BY_REALLOC) block = realloc(block, size);
    if (noticer == BY_FREE) free(block);
    CHECK(reported(MYMALLOC_OVERRUN) && EQUAL(last_report.origin_line, line));
    CHECK(EQUAL(last_report.size, size));
    if (!MYMALLOC_INDEX) exit(0); /* it may be beyond mending */

    if (noticer != BY_FREE) CHECK(holds(block, 'b', size));
    if (noticer != BY_FREE) free(block);
    if (noticer == BY_CHECK) reports = 0; /* damaged slack is seen again */
    if (follower == LIVE_BLOCK) CHECK(holds(next, 'n', 9) && EQUAL(mymalloc_size(next), 9));
    if (follower == LIVE_BLOCK) free(next);
    free(fence);
    free(filler);
    CHECK(EQUAL(reports, 0) && heap_is_whole());
}

static void overrun_everywhere(size_t size)
{
    for (int way = 0; way < FOLLOWERS * NOTICERS; way++) {
        int status = 0;
        if (MYMALLOC_INDEX || fork() == 0) overrun_once(size, way % FOLLOWERS, way / FOLLOWERS);
        if (!MYMALLOC_INDEX) CHECK(wait(&status) > 0 && EQUAL(status, 0));
    }
}

static void terminator_is_caught_at_every_size(void)
{
    for (size_t size = 1; size <= (MYMALLOC_INDEX ? 600 : 32); size++) overrun_everywhere(size);
}

static void any_slack_byte_is_watched(void)
{
    for (size_t size = 0; size < 64; size++) {
        struct mymalloc_block block = {0};
        void *first = malloc(size);
        CHECK(mymalloc_walk(&block) && EQUAL(block.address, first));
        free(first);
        for (size_t offset = size; offset < block.capacity; offset++) {
            char *again = malloc(size);
            scribble(again, (ptrdiff_t)offset, 'x', 1);
            free(again);
            CHECK(reported(MYMALLOC_OVERRUN));
            CHECK(EQUAL(last_report.size_is_bound, (offset == block.capacity - 1)));
        }
        CHECK(heap_is_whole());
    }
}

static void any_byte_is_caught_and_contents_are_kept(void)
{
    for (int byte = 1; byte < 256; byte++) {
        char *block = memset(malloc(28), 'b', 28), *exact = malloc(13), *next = malloc(13),
             *fence = malloc(200);
        if (byte != 0x81) scribble(block, 28, byte, 1); /* those are the bytes that are there */
        if (byte != 13) scribble(exact, 13, byte, 1);
        CHECK(EQUAL(mymalloc_check(), (byte != 0x81) + (byte != 13)) && holds(block, 'b', 28));
        void *all[] = {block, exact, next, fence};
        for (size_t i = 0; i < COUNT(all); i++) free(all[i]);
        reports = 0;
        CHECK(heap_is_whole());
    }
}

static void malloc_mends_the_rest_of_the_heap(void)
{
    const int line = __LINE__ + 1;
    char *block = malloc(13);
    scribble(block, 13, 0, 50);
    CHECK(malloc(4000) != NULL && reported(MYMALLOC_OVERRUN) &&
          EQUAL(last_report.origin_line, line));
}

static void long_overrun_keeps_live_blocks(void)
{
    for (int byte = 0; byte <= 'A'; byte += 'A') {
        char *blocks[6];
        for (int i = 0; i < 6; i++) blocks[i] = memset(malloc(13), i, 13);
        scribble(blocks[0], 13, byte, 3 * 16 + 3);
        free(blocks[2]); /* its own header is damaged, but the fault is the first block's */
        CHECK(reported(MYMALLOC_OVERRUN) && EQUAL(last_report.block, blocks[0]));
        char *fresh[] = {malloc(13), malloc(13)};
        CHECK(EQUAL(fresh[0], blocks[2]) && fresh[1] > blocks[5] && holds(blocks[4], 4, 13));
        struct mymalloc_block walked = {blocks[0], 0, 0, 0, NULL, 0};
        CHECK(mymalloc_walk(&walked) && walked.live && walked.file == NULL);
        free(fresh[1]);
        for (int i = 0; i < 6; i++) free(blocks[i]);
        CHECK(EQUAL(reports, 0) && heap_is_whole());
    }
}

/* Mostly zeros, so the high size bytes look intact while a hole turns live and a block free. */
static void mixed_overrun_frees_no_live_block(void)
{
    static const unsigned char spill[] = {0, 0, 0x40, 0, 0, 0, 0, 0, 0, 0,
                                          0, 0, 0,    0, 0, 0, 0, 0, 0};
    for (size_t length = 3; length <= sizeof spill; length += 16) {
        char *block = malloc(13), *hole = malloc(13), *live = malloc(13), *fence = malloc(13);
        free(hole);
        CHECK(malloc(5000) == NULL && reported(MYMALLOC_NO_MEMORY)); /* empties any quick list */
        for (size_t i = 0; i < length; i++) scribble(block, 13 + (ptrdiff_t)i, spill[i], 1);
        free(block);
        CHECK(reported(MYMALLOC_OVERRUN) && EQUAL(mymalloc_size(live), 13));
        free(live);
        free(fence);
        CHECK(heap_is_whole());
    }
}

static void overrun_through_slack_and_header_is_reported_once(void)
{
    char *first = malloc(8), *second = malloc(8);
    scribble(first, 8, 0, 12);
    free(second);
    free(first);
    CHECK(reported(MYMALLOC_OVERRUN) && heap_is_whole());
}

static void underrun_is_reported_and_mended(void)
{
    char *first = memset(malloc(20), 'f', 20), *second = malloc(20);
    scribble(first, -4, 0, 4); /* the magic number too */
    scribble(second, -3, 0xFF, 3);
    CHECK(malloc(20) > (void *)second && EQUAL(mymalloc_check(), 0) && reported(MYMALLOC_UNDERRUN));
    scribble(first, -5, 0, 1);
    CHECK(EQUAL(mymalloc_check(), 1) && reported(MYMALLOC_UNDERRUN) && EQUAL(mymalloc_check(), 0));
    char *before = malloc(20), *after = malloc(21);
    scribble(after, -3, 0, 1); /* the slack before it is whole, so this was no overrun */
    free(after);
    CHECK(reported(MYMALLOC_UNDERRUN) && EQUAL(last_report.size, 21) &&
          EQUAL(mymalloc_size(before), 20));
    CHECK(holds(first, 'f', 20) && EQUAL(mymalloc_stats().live_blocks, 4));
}

static void damage_stops_a_walk_without_the_index(void)
{
    char *first = malloc(13), *second = malloc(13), *third = malloc(13);
    scribble(second, 13, 0xFF, 3);
    CHECK(malloc(13) == NULL && EQUAL(reports, 1));
    CHECK(EQUAL(last_report.kind, (MYMALLOC_LEAN ? MYMALLOC_DAMAGED : MYMALLOC_OVERRUN)));
    free(third);
    CHECK(EQUAL(reports, 2) && EQUAL(mymalloc_check(), 1) &&
          EQUAL(mymalloc_stats().live_blocks, 2));
    reports = 0;
    free(first);
    CHECK(EQUAL(malloc(13), first));
}

static void stale_link_never_gives_a_bad_block(void)
{
    for (uint32_t link = 0; link < 1100; link++) {
        char *blocks[] = {malloc(13), malloc(13), malloc(13), malloc(45)};
        for (size_t i = 0; i < 45; i++)
            blocks[3][i] = (char)(i % 4 == 1 ? 13 : i % 4 == 2 ? 0 : 0xFB);
        free(unseen(blocks[0]));
        free(unseen(blocks[2]));
        for (size_t i = 0; i < 4; i++)
            scribble(blocks[2], (ptrdiff_t)i, ((unsigned char *)&link)[i], 1);
        char *a = malloc(13), *b = malloc(13);
        CHECK(a != b && a != blocks[1] && (b == blocks[0] || b == blocks[2] || b > blocks[3] + 45));
        void *all[] = {a, b, blocks[1], blocks[3]};
        for (size_t i = 0; i < COUNT(all); i++) free(all[i]);
        CHECK(heap_is_whole());
    }
}

/* ---- Call sites and handlers ---- */

static void too_many_sites_blames_no_wrong_line(void)
{
    struct mymalloc_block block = {0};
    int line = 0, known = 0;
    CHECK(mymalloc(1, NULL, 0) != NULL);
    for (int i = 1; i <= 200; i++) CHECK(mymalloc(1, "many.c", 64 * i) != NULL);
    for (; mymalloc_walk(&block) && block.live; line += 64) {
        CHECK(block.file == NULL ? block.line == 0 : block.line == line);
        known += block.file != NULL;
    }
    CHECK(EQUAL(known, 124) && EQUAL(mymalloc_stats().live_bytes, 201));
}

static void allocating_handler(const struct mymalloc_error *error)
{
    record_report(error);
    free(malloc(error->size + 1));
}

static void handler_may_allocate_even_when_full(void)
{
    mymalloc_on_error(allocating_handler);
    free(unseen(&reports));
    CHECK(reported(MYMALLOC_FOREIGN) && freopen("/dev/null", "w", stderr) != NULL);
    CHECK(malloc(5000) == NULL && reported(MYMALLOC_NO_MEMORY) &&
          EQUAL(mymalloc_stats().failures, 2));
}

static jmp_buf escape;

static void jumping_handler(const struct mymalloc_error *error)
{
    longjmp(escape, (int)error->kind);
}

static void handler_may_jump_away(void)
{
    for (volatile int i = 0; i < 3; i++) {
        mymalloc_on_error(jumping_handler);
        if (setjmp(escape) == 0) CHECK(malloc(5000) != NULL);
    }
    CHECK(heap_is_whole());
}

static void error_text_truncates_like_snprintf(void)
{
    char whole[200], part[200];
    char *block = mymalloc(29, "100%n.c", 18);
    myfree((char *)unseen(block) + 10, "100%n.c", 20);
    CHECK(reported(MYMALLOC_INTERIOR));
    const size_t length = mymalloc_error_text(&last_report, whole, sizeof whole);
    CHECK(
        EQUAL(strcmp(whole,
                     "100%n.c:20: mymalloc: free of a pointer 10 bytes inside a block of 29 bytes\n"
                     "100%n.c:18: note: allocated here\n"),
              0));
    CHECK(EQUAL(length, strlen(whole)) &&
          EQUAL(mymalloc_error_text(&last_report, NULL, 0), length));
    for (size_t size = 1; size <= length + 1; size++) {
        memset(part, '?', sizeof part);
        CHECK(EQUAL(mymalloc_error_text(&last_report, part, size), length) &&
              EQUAL(part[size], '?'));
        CHECK(EQUAL(strlen(part), size - 1) && EQUAL(strncmp(part, whole, size - 1), 0));
    }
}

int main(void)
{
    const bool checks = !MYMALLOC_LEAN, mends = checks && MYMALLOC_INDEX;
    RUN(foreign_pointers_are_never_followed);
    RUN(payload_can_not_pass_for_headers);
    RUN(forged_header_of_any_size_is_refused);
    RUN(double_free_is_seen_after_any_merge);
    RUN_IF(checks && LARGE_ALIGN > 1, terminator_is_caught_at_every_size);
    RUN_IF(checks, any_slack_byte_is_watched);
    RUN_IF(mends && LARGE_ALIGN > 1, any_byte_is_caught_and_contents_are_kept);
    RUN_IF(mends, malloc_mends_the_rest_of_the_heap);
    RUN_IF(mends, mixed_overrun_frees_no_live_block);
    RUN_IF(mends, overrun_through_slack_and_header_is_reported_once);
    RUN_IF(mends, long_overrun_keeps_live_blocks);
    RUN_IF(mends && LARGE_ALIGN > 1, underrun_is_reported_and_mended);
    RUN_IF(!MYMALLOC_INDEX, damage_stops_a_walk_without_the_index);
    RUN(stale_link_never_gives_a_bad_block);
    RUN_IF(checks, too_many_sites_blames_no_wrong_line);
    RUN(handler_may_allocate_even_when_full);
    RUN(handler_may_jump_away);
    RUN_IF(checks, error_text_truncates_like_snprintf);
    return failed_cases;
}
