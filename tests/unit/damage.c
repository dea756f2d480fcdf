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
    CHECK(next > text && EQUAL(reports, 0));
    free(text);
    CHECK(reported(MYMALLOC_UNDERRUN) && EQUAL(last_report.block, text));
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
    for (size_t size = 28; size <= 29; size++) /* with padding, and without */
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
    CHECK(reported(MYMALLOC_UNDERRUN) && EQUAL(last_report.origin_line, line) &&
          holds(before, 'b', 20));
    free(before);
    CHECK(EQUAL(reports, 0) && heap_is_whole());
}

static void write_that_may_be_either_names_both_blocks(void)
{
    const int line = __LINE__ + 1;
    char *first = malloc(40);
    char *second = malloc(40);
    scribble(second, -8, 'x', 8);
    free(second);
    CHECK(reported(MYMALLOC_OVERRUN) && EQUAL(last_report.line, __LINE__ - 1));
    CHECK(EQUAL(last_report.block, first) && EQUAL(last_report.origin_line, line));
    CHECK(EQUAL(last_report.next_block, second) && EQUAL(last_report.next_line, line + 1));
    free(first);
    CHECK(EQUAL(reports, 0) && heap_is_whole());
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
    CHECK(heap_is_whole() && EQUAL(mymalloc_check(), 0));
}

static void hole_made_to_look_live_is_not_lost(void)
{
    char *block = malloc(300), *hole = malloc(300), *fence = malloc(300);
    const int live = byte_at(block, -1);
    free(unseen(hole));
    scribble(hole, -1, live, 1);
    CHECK(EQUAL(mymalloc_stats().live_blocks, 2) && EQUAL(mymalloc_size(hole), 0));
    CHECK(EQUAL(malloc(300), hole) && reported(MYMALLOC_DAMAGED) &&
          AT_LEAST(mymalloc_size(fence), 300));
}

static void listed_block_made_to_look_live_is_not_lost(void)
{
    char *block = malloc(20), *listed = malloc(20);
    free(unseen(listed));
    scribble(listed, -1, byte_at(block, -1), 1);
    free(unseen(listed));
    CHECK(EQUAL(reports, 2) && EQUAL(last_report.kind, MYMALLOC_DOUBLE_FREE));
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
    CHECK(EQUAL(mymalloc_check(), 20) && EQUAL(last_report.origin_line, 20) &&
          EQUAL(mymalloc_check(), 0));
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
    CHECK(reported(MYMALLOC_OVERRUN) && EQUAL(last_report.origin_line, line));
}

static void any_byte_written_onto_the_hole_behind_is_caught(void)
{
    for (int value = 0; value < 256; value++) {
        char *block = malloc(13);
        const bool changes = byte_at(block, 13) != value;
        scribble(block, 13, value, 1);
        free(block);
        CHECK(EQUAL(changes, reported(MYMALLOC_OVERRUN)) && heap_is_whole());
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
        CHECK(malloc(1000) != NULL && EQUAL(mymalloc_check(), 0));
        mymalloc_reset();
    }
}

static void kept_blocks_stay_kept_when_their_headers_are_lost(void)
{
    char *culprit = malloc(13);
    for (int i = 0; i < 2; i++) mymalloc_keep(malloc(13));
    scribble(culprit, 13, 0, 19);
    CHECK(EQUAL(mymalloc_check(), 1));
    free(culprit);
    reports = 0;
    CHECK(EQUAL(mymalloc_report_leaks(), 0));
}

/* Two damaged headers share a parity byte, so it can't vouch for either. */
static void header_keeps_its_line_when_only_its_size_is_lost(void)
{
    char *culprit = malloc(13);
    const int line = __LINE__ + 1;
    char *victim = malloc(13), *between = malloc(13), *other = malloc(13);
    scribble(culprit, 13, 0, 1);
    scribble(other, -1, 0, 1);
    free(culprit);
    CHECK(reported(MYMALLOC_OVERRUN));
    free(other);
    CHECK(reported(MYMALLOC_UNDERRUN));
    free(between);
    CHECK(EQUAL(mymalloc_report_leaks(), 1) && reported(MYMALLOC_LEAK) &&
          EQUAL(last_report.line, line));
    free(victim);
}

static void blocks_whose_lines_are_lost_are_freed_quietly(void)
{
    char *culprit = malloc(13), *first = malloc(13), *second = malloc(13);
    scribble(culprit, 13, 0, 19);
    CHECK(EQUAL(mymalloc_check(), 1) && reported(MYMALLOC_OVERRUN) && EQUAL(mymalloc_check(), 0));
    free(first);
    free(second);
    free(culprit);
    CHECK(EQUAL(mymalloc_check(), 0) && heap_is_whole());
}

/* The padding's last byte survives. Once repaired, the block is larger than when it was counted in. */
static void peak_is_exact_after_padding_is_repaired(void)
{
    char *culprit = malloc(18), *next = malloc(18);
    scribble(culprit, 18, 0, 1);
    scribble(next, -3, 0, 1);
    free(culprit);
    CHECK(reported(MYMALLOC_OVERRUN));
    free(next);
    free(unseen(malloc(1000)));
    CHECK(EQUAL(mymalloc_stats().peak_bytes, 1000));
}

static void overrun_to_the_end_of_the_heap_is_reported_once(void)
{
    char *culprit = malloc(4061);
    scribble(culprit, 4061, 'x', 4091 - 4061 + 1);
    free(culprit);
    CHECK(reported(MYMALLOC_OVERRUN));
    CHECK(heap_is_whole() && EQUAL(mymalloc_check(), 0));
}

static void write_far_into_the_padding_gives_no_wrong_size(void)
{
    int *numbers = calloc(4, sizeof *numbers);
    scribble(numbers, 7 * sizeof *numbers, byte_at(numbers, 7 * sizeof *numbers) + 1, 1);
    free(numbers);
    CHECK(reported(MYMALLOC_OVERRUN) && AT_LEAST(last_report.size, 16));
    CHECK(last_report.size_is_bound || EQUAL(last_report.size, 16));
}

/* strcat finds the end of the text in the next header, whose high size byte is 0, and writes there. */
static void append_to_unterminated_text(size_t size, bool frees_text_first)
{
    char *text = memset(malloc(size), 't', size), *next = malloc(size);
    ptrdiff_t end = 0;
    while (byte_at(text, end) != 0) end++;
    scribble(text, end, 's', 1);
    scribble(text, end + 1, 0, 1);
    free(frees_text_first ? text : next);
    free(frees_text_first ? next : text);
    CHECK(reported(MYMALLOC_OVERRUN) && EQUAL(last_report.block, text) && heap_is_whole());
    mymalloc_reset();
}

static void strcat_onto_a_full_block_names_that_block(void)
{
    for (size_t size = 8; size < 240; size++) append_to_unterminated_text(size, false);
}

/* Not on a quick list, whose link puts zeros in the text. */
static void strcat_names_it_after_it_is_freed_too(void)
{
    for (size_t size = 8; size < 240; size++) append_to_unterminated_text(size, true);
}

static void check_statistics_against_a_walk(void)
{
    size_t blocks = 0, bytes = 0;
    for (struct mymalloc_block block = {0}; mymalloc_walk(&block);) {
        blocks += block.live != 0;
        bytes += block.size;
    }
    CHECK(EQUAL(mymalloc_stats().live_blocks, blocks) && EQUAL(mymalloc_stats().live_bytes, bytes));
}

static void statistics_agree_with_a_walk_after_repair(void)
{
    for (size_t length = 1; length < 100; length++) {
        char *blocks[6];
        for (size_t i = 0; i < COUNT(blocks); i++) blocks[i] = malloc(18);
        scribble(blocks[0], 18, 0, length);
        CHECK(AT_LEAST(mymalloc_check(), 1));
        for (size_t i = 0; i < COUNT(blocks); i++) {
            check_statistics_against_a_walk();
            free(blocks[i]);
        }
        CHECK(EQUAL(mymalloc_stats().live_bytes, 0) && heap_is_whole());
        reports = 0;
        mymalloc_reset();
    }
}

static void totals_stay_exact_whatever_ends_an_overrun(void)
{
    for (int value = 0; value < 256; value++) {
        char *block = malloc(18), *other = malloc(100);
        scribble(block, 18, 'x', 10);
        scribble(block, 28, value, 1);
        free(block);
        /* 0x81 is the whole of a padding of one byte, so nothing can see it. */
        CHECK(value == 0x81 || (reported(MYMALLOC_OVERRUN) && EQUAL(mymalloc_size(other), 100) &&
                                EQUAL(mymalloc_stats().live_bytes, 100)));
        mymalloc_reset();
    }
}

/* One changed bit says that a full block has padding, and its last bytes may look like some. */
static void realloc_keeps_data_that_looks_like_padding(void)
{
    for (int value = 0x81; value <= 0x8D; value++) {
        for (int way = 0; way < 3; way++) { /* in place, into the hole before, and elsewhere */
            char *before = malloc(500), *block = memset(malloc(13), value, 13);
            char *after = way == 0 ? NULL : malloc(13);
            if (way == 1) free(before);
            scribble(block, -1, byte_at(block, -1) ^ 1, 1);
            CHECK(holds(realloc(block, 400), value, 13));
            CHECK(value != 0x8A || reported(MYMALLOC_UNDERRUN));
            free(after);
            (void)mymalloc_check();
            reports = 0;
            mymalloc_reset();
        }
    }
}

int main(void)
{
    const bool has_padding = !MYMALLOC_LEAN && LARGE_ALIGN >= 8;
    RUN(newline_stripped_from_an_empty_string);
    RUN(any_value_in_any_header_byte_is_reported);
    RUN_IF(has_padding && LARGE_ALIGN == 16, element_before_an_array_is_an_underrun);
    RUN_IF(!MYMALLOC_LEAN, write_that_may_be_either_names_both_blocks);
    RUN(pointers_stored_in_one_byte_blocks_lose_nothing);
    RUN(hole_made_to_look_live_is_not_lost);
    RUN(listed_block_made_to_look_live_is_not_lost);
    RUN_IF(!MYMALLOC_LEAN, any_byte_written_onto_the_hole_behind_is_caught);
    RUN_IF(has_padding, changed_use_byte_is_found_after_its_block_is_gone);
    RUN(kept_blocks_stay_kept_when_their_headers_are_lost);
    RUN_IF(has_padding, each_of_many_terminators_names_its_own_block);
    RUN_IF(has_padding, realloc_does_not_hide_a_damaged_hole);
    RUN_IF(has_padding, header_keeps_its_line_when_only_its_size_is_lost);
    RUN_IF(has_padding, blocks_whose_lines_are_lost_are_freed_quietly);
    RUN_IF(has_padding, peak_is_exact_after_padding_is_repaired);
    RUN_IF(has_padding, overrun_to_the_end_of_the_heap_is_reported_once);
    RUN_IF(has_padding && LARGE_ALIGN == 16, write_far_into_the_padding_gives_no_wrong_size);
    RUN_IF(has_padding, strcat_onto_a_full_block_names_that_block);
    RUN_IF(has_padding, strcat_names_it_after_it_is_freed_too);
    RUN_IF(has_padding, statistics_agree_with_a_walk_after_repair);
    RUN_IF(has_padding && LARGE_ALIGN == 16, totals_stay_exact_whatever_ends_an_overrun);
    RUN_IF(has_padding, realloc_keeps_data_that_looks_like_padding);
    return failed_cases;
}
