/* A region is one of the library's heaps, in a mapping of its own, with its blocks' origins.
 *
 *     | a table of origins | the heap's tables | the heap |
 *
 * A heap can tell only about a hundred lines apart, and each generation of forked children needs a set
 * of its own. So it gets an origin's low 5 bits, as a "line". The other bits go in tables with a byte
 * for every 16 bytes of heap. The first serves 2,048 stacks, and others are mapped as they are needed.
 *
 * The caller holds the lock of the region's home, except where a function says that it need not.
 */
#ifndef MYMALLOC_RUN_REGIONS_H
#define MYMALLOC_RUN_REGIONS_H

#include "areas.h"
#include "origins.h"

#include "../../src/heap/history.h"
#include "../../src/heap/ledger.h"

enum { ORIGIN_TABLES = 4 };

/* It outlives its mapping, so that a look-up needs no lock. */
struct region {
    struct linked_heap linked;
    struct range range;
    struct home *home;
    struct region *next; /* in the same home */
    unsigned char *origins[ORIGIN_TABLES];
    unsigned origin_tables; /* how many of those there are */
    size_t trim_at;         /* the fall from the peak at which to think of trimming */
    size_t patience;        /* the least fall that is worth it */
    size_t trimmed_to;      /* the bytes in use at the last trim, or SIZE_MAX */
};

INLINE struct mymalloc_heap *regions_heap(struct region *region) { return &region->linked.heap; }

/* A region whose heap has exactly `size` bytes, or NULL. */
INTERNAL struct region *regions_open(struct home *home, size_t size);

/* Gives all of its memory back, if it has no live or held block. Says whether it did. */
INTERNAL bool regions_close(struct region *region);

/* The region that holds an address, or NULL. Needs no lock. */
INTERNAL struct region *regions_at(const void *pointer);

/* ---- Blocks ---- */

/* A block from a quick list, or NULL. */
INTERNAL void *regions_take_listed(struct region *region, size_t size, uint32_t origin);

/* Whether a run between its blocks is large enough. */
INTERNAL bool regions_has_hole(struct region *region, size_t size);

/* The same for any run, its last included. If quick lists are hoarding the room, they are emptied. */
INTERNAL bool regions_has_room(struct region *region, size_t size);

/* As allocator_take. */
INTERNAL void *regions_take(struct region *region, size_t size, size_t align, uint32_t origin);

/* Whether `pointer` is a sound block that can be freed now. Fills in `*block` and `*facts`. */
INTERNAL bool regions_prove(struct region *region, struct history *history, const void *pointer,
                            struct block *block, struct facts *facts);

/* For a block that has been proved. The second is as resize_block, within the region. */
INTERNAL void regions_release(struct region *region, struct history *history,
                              const struct block *block, struct facts facts, uint32_t stack);
INTERNAL void *regions_resize(struct region *region, struct history *history,
                              const struct block *block, struct facts old, struct facts wanted);

/* The origin of the live block at `start`. */
INTERNAL uint32_t regions_origin(struct region *region, size_t start);

/* Puts whole stacks in the place of the lines in a report that a heap has filled in. */
INTERNAL void regions_complete(struct mymalloc_error *error);

/* ---- The whole ---- */

INTERNAL struct live_totals regions_totals(struct region *region, const struct history *history);

/* Gives the system the pages of long runs. False if there were none. */
INTERNAL bool regions_trim(struct region *region);

/* The same, if three quarters of what was in use have been freed. Quick to find that they have not. */
INTERNAL void regions_trim_if_due(struct region *region);

#endif
