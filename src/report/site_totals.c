#include "site_totals.h"

#include "../platform/call_site.h"

/* Either may be NULL. Firmware may have no strcmp. */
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
    size_t place = 0;
    for (; place < totals->count; place++) {
        const struct site_total *site = &totals->sites[place];
        if (is_same_site(site, block)) break;
    }
    return place;
}

/* Adds a block to a total, and moves that up the list past any that are now smaller. */
static void add_to_site_total(struct site_totals *totals, size_t place,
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
static bool choose_largest_sites(walker *walk, struct site_totals *totals)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    bool exact = true;
    fill_bytes(totals, 0, sizeof *totals);
    while (walk(&block)) {
        if (!block.live) continue;
        size_t place = site_totals_find(totals, &block);
        if (place == MOST_SITE_TOTALS) {
            place--;
            exact = false;
        }
        if (place == totals->count) totals->count++;
        add_to_site_total(totals, place, &block);
    }
    return exact;
}

void site_totals_add_up(walker *walk, struct site_totals *totals)
{
    if (choose_largest_sites(walk, totals)) return;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    struct site_total rest = {"other lines", 0, 0, 0};
    for (size_t place = 0; place < totals->count; place++)
        totals->sites[place].bytes = totals->sites[place].blocks = 0;
    while (walk(&block)) {
        if (!block.live) continue;
        const size_t place = site_totals_find(totals, &block);
        if (place < totals->count) {
            add_to_site_total(totals, place, &block);
        } else {
            rest.bytes += block.size;
            rest.blocks++;
        }
    }
    totals->sites[totals->count++] = rest;
}
