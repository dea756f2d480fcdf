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

/* Returns the rank of the block's site in the list, or the count if it is not there. Sites are
 * compared by name, since a line in a header file can come with several copies of that. */
INTERNAL size_t site_totals_find(const struct site_totals *totals,
                                 const struct mymalloc_block *block);
INTERNAL void site_totals_add_up(walker *walk, struct site_totals *totals);

#endif
