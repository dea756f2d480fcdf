/* The magic number, which is the two bytes before the first header. bytes.c has one that has outlived
 * a reset. */
#include "../support/check.h"

enum { MAGIC_OFFSET = -5 }; /* from the first payload */
enum request { MALLOC, MALLOC_AGAIN, CALLOC, REALLOC_NULL, ALIGNED, REQUESTS };

static int magic_before(const void *first)
{
    return byte_at(first, MAGIC_OFFSET) + 256 * byte_at(first, MAGIC_OFFSET + 1);
}

/* A size of 29 has been freed before, so a quick list may serve it. */
static void *make_request(enum request request)
{
    if (request == MALLOC) return malloc(100);
    if (request == MALLOC_AGAIN) return malloc(29);
    if (request == CALLOC) return calloc(10, 10);
    return request == REALLOC_NULL ? realloc(unseen(NULL), 100) : aligned_alloc(64, 64);
}

/* One report has come, and it is of a stray write. */
static bool write_was_reported(void)
{
    const bool is_underrun = last_report.kind == MYMALLOC_UNDERRUN;
    return reported(is_underrun ? MYMALLOC_UNDERRUN : MYMALLOC_DAMAGED);
}

static void first_call_writes_it_quietly(void)
{
    CHECK(EQUAL(magic_before(malloc(1)), 0xA36D) && EQUAL(mymalloc_stats().errors, 0));
}

static void erase_and_request(ptrdiff_t byte, enum request request)
{
    char *first = memset(malloc(40), 'f', 40), *freed = malloc(29);
    char *last = memset(malloc(40), 'l', 40);
    const int magic = magic_before(first);
    free(freed);
    scribble(first, MAGIC_OFFSET + byte, 0, 1);

    char *fresh = make_request(request);
    CHECK(write_was_reported() && EQUAL(magic_before(first), magic));
    CHECK(fresh != NULL && fresh != first && fresh != last);
    memset(fresh, 'n', 29);
    CHECK(holds(first, 'f', 40) && holds(last, 'l', 40) && EQUAL(mymalloc_stats().live_blocks, 3));
    CHECK(EQUAL(mymalloc_stats().requests, 4) && EQUAL(mymalloc_stats().errors, 1));
    free(first);
    free(fresh);
    free(last);
    CHECK(heap_is_whole() && EQUAL(mymalloc_check(), 0) && EQUAL(reports, 0));
}

static void every_request_reports_it_restores_it_and_loses_nothing(void)
{
    for (int way = 0; way < 2 * REQUESTS; way++) {
        erase_and_request(way % 2, (enum request)(way / 2));
        mymalloc_reset();
    }
}

static void empty_heap_is_not_taken_for_a_new_one(void)
{
    char *first = malloc(1000);
    free(unseen(first));
    scribble(first, MAGIC_OFFSET, 0, 2);
    CHECK(malloc(1000) != NULL && write_was_reported() && EQUAL(mymalloc_stats().requests, 2));
}

static void request_that_fails_restores_it_too(void)
{
    char *first = malloc(10);
    scribble(first, MAGIC_OFFSET, 0, 2);
    CHECK(malloc(5000) == NULL && EQUAL(reports, 2) && EQUAL(magic_before(first), 0xA36D));
    reports = 0;
}

static void check_finds_it_once(void)
{
    scribble(malloc(10), MAGIC_OFFSET, 0, 2);
    CHECK(EQUAL(mymalloc_check(), 1) && write_was_reported());
    CHECK(EQUAL(mymalloc_check(), 0) && malloc(10) != NULL);
}

/* These five bytes are then as they were before the first call. */
static void zeroing_it_and_the_first_header_loses_no_block(void)
{
    char *first = memset(malloc(40), 'f', 40);
    scribble(first, MAGIC_OFFSET, 0, 5);
    CHECK((char *)malloc(40) > first && write_was_reported());
    CHECK(holds(first, 'f', 40) && AT_LEAST(mymalloc_size(first), 40));
}

int main(void)
{
    RUN(first_call_writes_it_quietly);
    RUN(every_request_reports_it_restores_it_and_loses_nothing);
    RUN(empty_heap_is_not_taken_for_a_new_one);
    RUN(request_that_fails_restores_it_too);
    RUN(check_finds_it_once);
    RUN_IF(MYMALLOC_INDEX, zeroing_it_and_the_first_header_loses_no_block);
    return failed_cases;
}
