/* With MYMALLOC_REPLACE and no macros, as a vendor's library would call us: a report has the address
 * of the call. For a board or a host. */
#include "board.h"

#include <stdlib.h>
#include <string.h>

static void *volatile sink;

/* Defines a function that makes one call, and a constant for its line. */
#define CALLER(name, call)                                     \
    __attribute__((noinline)) static void name(void) { call; } \
    enum { name##_line = __LINE__ }

CALLER(radio, sink = malloc(40));
CALLER(logger, sink = malloc(24));
CALLER(decoder, sink = malloc(unseen_size(9000000)));
CALLER(table, sink = calloc(2, 5));
CALLER(grow, sink = realloc(sink, 30));
CALLER(line_up, sink = aligned_alloc(32, 32));
CALLER(drop, (free(sink), (void)unseen(NULL)));
CALLER(drop_inside, (free(unseen((char *)sink + 1)), (void)unseen(NULL)));

#include "../../mymalloc.h"

static void leaks_are_told_apart(void)
{
    for (int i = 0; i < 5; i++) radio();
    for (int i = 0; i < 5; i++) logger();
    CHECK(mymalloc_report_leaks() == 10);
    CHECK(reported("malloc(): mymalloc: leak of 200 bytes in 5 blocks"));
    CHECK(last_report_points_to(radio_line, "called from"));
    CHECK(reported("malloc(): mymalloc: leak of 120 bytes in 5 blocks"));
    CHECK(last_report_points_to(logger_line, "called from"));
}

static void a_failure_has_its_caller(void)
{
    decoder();
    CHECK(reported("malloc(): mymalloc: insufficient memory for 9000000 bytes"));
    CHECK(last_report_points_to(decoder_line, "called from"));
}

static void expect_origin(const char *note, int line)
{
    drop_inside();
    CHECK(reported("free(): mymalloc: free of a pointer 1 byte inside"));
    CHECK(last_report_points_to(drop_inside_line, "called from"));
    CHECK(last_report_points_to(line, note));
}

static void a_misuse_has_both_callers(void)
{
    table();
    expect_origin("calloc(): note: allocated here", table_line);
    grow();
    expect_origin("realloc(): note: allocated here", grow_line);
    drop();
    line_up();
    expect_origin("aligned_alloc(): note: allocated here", line_up_line);
    mymalloc_keep(sink);
    expect_origin("aligned_alloc(): note: allocated here", line_up_line);
    drop();
}

static struct mymalloc_error seen;
static void see(const struct mymalloc_error *error) { seen = *error; }

static int is_in(const void *address, void (*function)(void))
{
    return (size_t)address - ((size_t)function & ~(size_t)1) < 100;
}

static void the_handler_and_the_walk_get_a_name_and_no_line(void)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    mymalloc_on_error(see);
    radio();
    drop_inside();
    CHECK(strcmp(seen.file, "free()") == 0 && seen.line == 0 && is_in(seen.caller, drop_inside));
    CHECK(strcmp(seen.origin_file, "malloc()") == 0 && seen.origin_line == 0);
    CHECK(is_in(seen.origin_caller, radio));
    while (mymalloc_walk(&block) && block.address != sink) continue;
    CHECK(block.address == sink && strcmp(block.file, "malloc()") == 0 && block.line == 0);
    free((char *)sink + 1);
    CHECK(seen.line == __LINE__ - 1 && seen.caller == NULL);
    drop();
}

/* More callers than any ledger has lines for. */
#define TIMES_4(statement) statement statement statement statement
static void callers_leave_room_for_lines(void)
{
    static void *blocks[256];
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    size_t count = 0, named = 0;
    /* NOLINTNEXTLINE(bugprone-macro-repeated-side-effects) */
    TIMES_4(TIMES_4(TIMES_4(TIMES_4(blocks[count++] = unseen((malloc)(3));))))
    void *own = unseen(malloc(3));
    const int own_line = __LINE__ - 1;
    while (mymalloc_walk(&block)) {
        if (block.address == own) CHECK(block.line == own_line);
        if (block.size == 3 && block.file != NULL) named += strcmp(block.file, "malloc()") == 0;
    }
    CHECK(named == count);
    while (count > 0) free(blocks[--count]);
    free(own);
}

/* No line, however large, is taken for an address. */
static void odd_lines_stay_lines(void)
{
    static const int lines[] = {0x40000000, 1234567890, 0x7FFFFFFF};
    static const char file[] __attribute__((aligned(256))) = "?odd.c";
    mymalloc_on_error(see);
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        myfree(unseen(&seen), file + 1, lines[i]);
        CHECK(seen.file == file + 1 && seen.line == lines[i] && seen.caller == NULL);
    }
}

static void ignore(const struct mymalloc_error *error) { (void)error; }

int main(void)
{
    mymalloc_on_error(ignore);
    (void)mymalloc_report_leaks(); /* the C library's own blocks */
    RUN(leaks_are_told_apart);
    RUN(a_failure_has_its_caller);
    RUN(a_misuse_has_both_callers);
    RUN(the_handler_and_the_walk_get_a_name_and_no_line);
    RUN(callers_leave_room_for_lines);
    RUN(odd_lines_stay_lines);
    finish();
}
