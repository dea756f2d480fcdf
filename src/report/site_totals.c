#include "site_totals.h"

#include "../platform/call_site.h"

/* Compares two names, either of which may be NULL. Firmware may have no strcmp. */
static bool same_name(const char *a, const char *b)
{
    if (a == b || a == NULL || b == NULL) return a == b;
    while (*a == *b && *a != '\0') a++, b++;
    return *a == *b;
}

static bool is_same_site(const struct site_total *site, const struct mymalloc_block *block)
{
    if (site->line != block->line) return false;
    if (site_is_packed(site->file, site->line)) return site->file == block->file;
    return same_name(site->file, block->file);
}

size_t site_totals_find(const struct site_totals *totals, const struct mymalloc_block *block)
{
    size_t rank = 0;
    for (; rank < totals->count; rank++) {
        const struct site_total *site = &totals->sites[rank];
        if (is_same_site(site, block)) break;
    }
    return rank;
}

/* Adds a block to a total, and moves that up the list past any that are now smaller. */
static void add_to_site_total(struct site_totals *totals, size_t rank,
                              const struct mymalloc_block *block)
{
    const struct site_total old = totals->sites[rank];
    const struct site_total site = {block->file, block->line, old.bytes + block->size,
                                    old.blocks + 1};
    for (; rank > 0 && totals->sites[rank - 1].bytes < site.bytes; rank--)
        totals->sites[rank] = totals->sites[rank - 1];
    totals->sites[rank] = site;
}

/* Once the list is full, a new site takes over the smallest total, bytes and all, so that a large
 * site gets in however late it comes. Returns false if that happened: the totals are then too high.
 */
static bool choose_largest_sites(walker *walk, struct site_totals *totals)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    bool exact = true;
    fill_bytes(totals, 0, sizeof *totals);
    while (walk(&block)) {
        if (!block.live) continue;
        size_t rank = site_totals_find(totals, &block);
        if (rank == MOST_SITE_TOTALS) {
            rank--;
            exact = false;
        }
        if (rank == totals->count) totals->count++;
        add_to_site_total(totals, rank, &block);
    }
    return exact;
}

void site_totals_add_up(walker *walk, struct site_totals *totals)
{
    if (choose_largest_sites(walk, totals)) return;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    struct site_total rest = {"other lines", 0, 0, 0};
    for (size_t rank = 0; rank < totals->count; rank++)
        totals->sites[rank].bytes = totals->sites[rank].blocks = 0;
    while (walk(&block)) {
        if (!block.live) continue;
        const size_t rank = site_totals_find(totals, &block);
        if (rank < totals->count) {
            add_to_site_total(totals, rank, &block);
        } else {
            rest.bytes += block.size;
            rest.blocks++;
        }
    }
    totals->sites[totals->count++] = rest;
}
