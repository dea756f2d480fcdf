/* Adds up a heap's live blocks by call site, for the leak report and the map.
 *
 * There is room for MOST_SITE_TOTALS sites. If there are more, the rest share one last total, named
 * "other lines". A site with more than one part in MOST_SITE_TOTALS of the bytes is never among the
 * rest, and every total is exact.
 */
#ifndef MYMALLOC_SITE_TOTALS_H
#define MYMALLOC_SITE_TOTALS_H

#include "../../mymalloc.h"
#include "../platform/libc.h"

enum { MOST_SITE_TOTALS = MYMALLOC_HOSTED ? 128 : 32 /* they lie on the stack */ };

typedef int walker(struct mymalloc_block *block);

struct site_total {
    const char *file;
    int line;
    size_t bytes, blocks;
};

struct site_totals {
    size_t count;
    struct site_total sites[MOST_SITE_TOTALS + 1]; /* largest first, then any "other lines" */
};

/* Either may be NULL. Firmware may have no strcmp. */
static inline bool same_name(const char *a, const char *b)
{
    if (a == b || a == NULL || b == NULL) return a == b;
    while (*a == *b && *a != '\0') a++, b++;
    return *a == *b;
}

/* Where the block's site is in the list, or the count if it is not there. A line in a header can
 * come with several copies of its file's name. */
static inline size_t find_site_total(const struct site_totals *totals,
                                     const struct mymalloc_block *block)
{
    size_t place = 0;
    for (; place < totals->count; place++) {
        const struct site_total *site = &totals->sites[place];
        if (site->line == block->line && same_name(site->file, block->file)) break;
    }
    return place;
}

/* Adds a block to a total, and moves that up the list past any that are now smaller. */
static inline void add_to_site_total(struct site_totals *totals, size_t place,
                                     const struct mymalloc_block *block)
{
    const struct site_total old = totals->sites[place];
    const struct site_total site = {block->file, block->line, old.bytes + block->size,
                                    old.blocks + 1};
    for (; place > 0 && totals->sites[place - 1].bytes < site.bytes; place--)
        totals->sites[place] = totals->sites[place - 1];
    totals->sites[place] = site;
}

/* Once the list is full, a new site takes over the smallest total, bytes and all, so that a large
 * site gets in however late it comes. Returns false if that happened: the totals are then too high.
 */
static inline bool choose_largest_sites(walker *walk, struct site_totals *totals)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    bool exact = true;
    fill_bytes(totals, 0, sizeof *totals);
    while (walk(&block)) {
        if (!block.live) continue;
        size_t place = find_site_total(totals, &block);
        if (place == MOST_SITE_TOTALS) {
            place--;
            exact = false;
        }
        if (place == totals->count) totals->count++;
        add_to_site_total(totals, place, &block);
    }
    return exact;
}

static inline void add_up_by_site(walker *walk, struct site_totals *totals)
{
    if (choose_largest_sites(walk, totals)) return;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    struct site_total rest = {"other lines", 0, 0, 0};
    for (size_t place = 0; place < totals->count; place++)
        totals->sites[place].bytes = totals->sites[place].blocks = 0;
    while (walk(&block)) {
        if (!block.live) continue;
        const size_t place = find_site_total(totals, &block);
        if (place < totals->count) {
            add_to_site_total(totals, place, &block);
        } else {
            rest.bytes += block.size;
            rest.blocks++;
        }
    }
    totals->sites[totals->count++] = rest;
}

#endif
