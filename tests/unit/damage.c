/* Writes over headers, on the default heap of 4096 bytes with the index. None may mislead it. */
#include "../support/check.h"

/* Quick lists keep freed blocks apart until a request fails. */
static void settle(void) { CHECK(malloc(5000) == NULL && reported(MYMALLOC_NO_MEMORY)); }

static void newline_stripped_from_an_empty_string(void)
{
    char *scratch = malloc(40);
    const int line = __LINE__ + 1;
    char *text = malloc(40);
    scribble(text, -1, 0, 1);
    free(scratch);
    char *next = malloc(80);
    CHECK(next > text && reports == 0);
    free(text);
    CHECK(reported(MYMALLOC_UNDERRUN) && last_report.block == text);
    CHECK(MYMALLOC_LEAN || (last_report.origin_line == line && last_report.size == 40));
    free(next);
    CHECK(heap_is_whole());
}

static void write_one_header_byte(size_t size, ptrdiff_t offset, int value)
{
    char *before = memset(malloc(size), 'b', size);
    char *block = memset(malloc(size), 'm', size);
    char *after = memset(malloc(size), 'a', size);
    const bool changes = byte_at(block, offset) != value;
    scribble(block, offset, value, 1);
    free(before);
    char *fresh = memset(malloc(3 * size), 'f', 3 * size);
    CHECK(fresh > after && holds(block, 'm', size) && holds(after, 'a', size));
    free(block);
    free(after);
    free(fresh);
    (void)mymalloc_check();
    /* A lean build can't tell its two codes apart. */
    CHECK(changes == (reports != 0) || (MYMALLOC_LEAN && offset == -1 && value == 4));
    reports = 0;
    CHECK(heap_is_whole());
    mymalloc_reset();
}

static void any_value_in_any_header_byte_is_reported(void)
{
    for (size_t size = 28; size <= 29; size++) /* with slack, and without */
        for (ptrdiff_t offset = -3; offset < 0; offset++)
            for (int value = 0; value < 256; value++) write_one_header_byte(size, offset, value);
}

static void element_before_an_array_is_an_underrun(void)
{
    char *before = memset(malloc(20), 'b', 20);
    const int line = __LINE__ + 1;
    int *numbers = malloc(4 * sizeof(int));
    scribble(numbers, -(ptrdiff_t)sizeof(int), 0, sizeof(int));
    free(numbers);
    CHECK(reported(MYMALLOC_UNDERRUN) && last_report.origin_line == line && holds(before, 'b', 20));
    free(before);
    CHECK(reports == 0 && heap_is_whole());
}

static void write_that_may_be_either_names_both_blocks(void)
{
    const int line = __LINE__ + 1;
    char *first = malloc(40);
    char *second = malloc(40);
    scribble(second, -8, 'x', 8);
    free(second);
    CHECK(reported(MYMALLOC_OVERRUN) && last_report.line == __LINE__ - 1);
    CHECK(last_report.block == first && last_report.origin_line == line);
    CHECK(last_report.next_block == second && last_report.next_line == line + 1);
    free(first);
    CHECK(reports == 0 && heap_is_whole());
}

static void pointers_stored_in_one_byte_blocks_lose_nothing(void)
{
    char *blocks[256];
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < COUNT(blocks); i++) scribble(blocks[i] = malloc(1), 0, 0, 8);
        for (size_t i = 0; i < COUNT(blocks); i++) free(blocks[i]);
    }
    CHECK(reports > 0 && (MYMALLOC_LEAN || last_report.kind == MYMALLOC_OVERRUN));
    reports = 0;
    CHECK(heap_is_whole() && mymalloc_check() == 0);
}

static void hole_made_to_look_live_is_not_lost(void)
{
    char *block = malloc(300), *hole = malloc(300), *fence = malloc(300);
    const int live = byte_at(block, -1);
    free(unseen(hole));
    scribble(hole, -1, live, 1);
    CHECK(mymalloc_stats().live_blocks == 2 && mymalloc_size(hole) == 0);
    CHECK(malloc(300) == hole && reported(MYMALLOC_DAMAGED) && mymalloc_size(fence) >= 300);
}

static void listed_block_made_to_look_live_is_not_lost(void)
{
    char *block = malloc(20), *listed = malloc(20);
    free(unseen(listed));
    scribble(listed, -1, byte_at(block, -1), 1);
    free(unseen(listed));
    CHECK(reports == 2 && last_report.kind == MYMALLOC_DOUBLE_FREE);
    reports = 0;
    free(block);
    settle();
    CHECK(heap_is_whole());
}

static void each_of_many_terminators_names_its_own_block(void)
{
    char *blocks[20];
    for (int i = 0; i < 20; i++) blocks[i] = mymalloc(13, "each.c", 1 + i);
    for (int i = 0; i < 20; i++) scribble(blocks[i], 13, 0, 1);
    CHECK(mymalloc_check() == 20 && last_report.origin_line == 20 && mymalloc_check() == 0);
    reports = 0;
}

static void realloc_does_not_hide_a_damaged_hole(void)
{
    const int line = __LINE__ + 1;
    char *culprit = malloc(13), *hole = malloc(300), *block = memset(malloc(300), 'k', 300);
    CHECK(malloc(mymalloc_stats().largest_free) != NULL);
    free(hole);
    scribble(culprit, 13, 0, 1);
    CHECK(holds(realloc(block, 500), 'k', 300));
    CHECK(reported(MYMALLOC_OVERRUN) && last_report.origin_line == line);
}

static void any_byte_written_onto_the_hole_behind_is_caught(void)
{
    for (int value = 0; value < 256; value++) {
        char *block = malloc(13);
        const bool changes = byte_at(block, 13) != value;
        scribble(block, 13, value, 1);
        free(block);
        CHECK(changes == reported(MYMALLOC_OVERRUN) && heap_is_whole());
    }
}

static void changed_use_byte_is_found_after_its_block_is_gone(void)
{
    for (int look = 0; look < 2; look++) {
        char *first = malloc(300), *block = malloc(10);
        scribble(block, -1, byte_at(block, -1) & ~1, 1);
        free(block);
        free(first);
        CHECK(heap_is_whole() &&
              (look == 0 || (mymalloc_check() == 1 && reported(MYMALLOC_DAMAGED))));
        mymalloc_reset();
        CHECK(malloc(1000) != NULL && mymalloc_check() == 0);
        mymalloc_reset();
    }
}

static void kept_blocks_stay_kept_when_their_headers_are_lost(void)
{
    char *culprit = malloc(13);
    for (int i = 0; i < 2; i++) mymalloc_keep(malloc(13));
    scribble(culprit, 13, 0, 19);
    CHECK(mymalloc_check() == 1);
    free(culprit);
    reports = 0;
    CHECK(mymalloc_report_leaks() == 0);
}

int main(void)
{
    const bool has_slack = !MYMALLOC_LEAN && LARGE_ALIGN >= 8;
    if (!MYMALLOC_INDEX) return 0;
    RUN(newline_stripped_from_an_empty_string);
    RUN(any_value_in_any_header_byte_is_reported);
    if (has_slack && LARGE_ALIGN == 16) RUN(element_before_an_array_is_an_underrun);
    if (!MYMALLOC_LEAN) RUN(write_that_may_be_either_names_both_blocks);
    RUN(pointers_stored_in_one_byte_blocks_lose_nothing);
    RUN(hole_made_to_look_live_is_not_lost);
    RUN(listed_block_made_to_look_live_is_not_lost);
    if (!MYMALLOC_LEAN) RUN(any_byte_written_onto_the_hole_behind_is_caught);
    if (has_slack) RUN(changed_use_byte_is_found_after_its_block_is_gone);
    RUN(kept_blocks_stay_kept_when_their_headers_are_lost);
    if (has_slack) RUN(each_of_many_terminators_names_its_own_block);
    if (has_slack) RUN(realloc_does_not_hide_a_damaged_hole);
    return failed_cases;
}
