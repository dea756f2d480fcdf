/* Totals by call site, on made-up walks with more sites than the list has room for. */
#include "../../mymalloc.c" /* NOLINT(bugprone-suspicious-include) */

#include "../support/check.h"

enum { BLOCKS = 3000, MOST_LINES = 1000 };

static struct made_up {
    size_t size; /* 0 if free */
    int line;
} blocks[BLOCKS];

static int walk_blocks(struct mymalloc_block *block)
{
    struct made_up *last = block->address, *next = last != NULL ? last + 1 : blocks;
    if (next == blocks + BLOCKS) return 0;
    *block =
        (struct mymalloc_block){next, next->size, next->size, next->size != 0, "a.c", next->line};
    return 1;
}

/* The largest site comes last, in small blocks, when the list has long been full. */
static void check_totals(int lines)
{
    static size_t bytes[MOST_LINES + 1], counts[MOST_LINES + 1];
    size_t all_bytes = 0, all_blocks = 0;
    memset(bytes, 0, sizeof bytes);
    memset(counts, 0, sizeof counts);
    for (int i = 0; i < BLOCKS; i++) {
        const bool late = i >= 2 * MOST_LINES, live = i < MOST_LINES || below(4) != 0;
        const size_t size = !live ? 0 : late ? 20 : 1 + below(100);
        const int line = late ? lines : 1 + i % (lines - 1);
        blocks[i] = (struct made_up){size, line};
        bytes[line] += size;
        counts[line] += live;
        all_bytes += size;
        all_blocks += live;
    }

    struct site_totals totals;
    site_totals_add_up(walk_blocks, &totals);
    const size_t named = lines < MOST_SITE_TOTALS ? (size_t)lines : MOST_SITE_TOTALS;
    CHECK(totals.count == named + (lines > MOST_SITE_TOTALS) && totals.sites[0].line == lines);
    for (size_t i = 0; i < totals.count; i++) {
        const struct site_total *site = &totals.sites[i];
        all_bytes -= site->bytes;
        all_blocks -= site->blocks;
        CHECK(strcmp(site->file, i < named ? "a.c" : "other lines") == 0);
        if (i == named) break;
        CHECK(site->bytes == bytes[site->line] && site->blocks == counts[site->line]);
        CHECK(i == 0 || site->bytes <= site[-1].bytes);
    }
    CHECK(all_bytes == 0 && all_blocks == 0);
}

static void sites_that_fit_are_all_named(void)
{
    check_totals(20);
    check_totals(MOST_SITE_TOTALS);
}

static void further_sites_share_one_total(void)
{
    check_totals(MOST_SITE_TOTALS + 1);
    check_totals(MOST_LINES);
}

int main(void)
{
    RUN(sites_that_fit_are_all_named);
    RUN(further_sites_share_one_total);
    return failed_cases;
}
