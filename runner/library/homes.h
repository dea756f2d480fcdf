/* A home is a lock and the regions that it guards. Each thread allocates from a home of its own, so
 * threads don't wait for each other. Any thread can free a block, by taking the lock of its home.
 * When a thread ends, its home goes to the next that starts.
 *
 * Within a home, the regions act as one heap: a request takes a block from any quick list, or else
 * from the first region that has room. Regions are added as they are needed, each larger than the last.
 */
#ifndef MYMALLOC_RUN_HOMES_H
#define MYMALLOC_RUN_HOMES_H

#include "regions.h"
#include "sample.h"

enum { HOMES_MOST = 64 }; /* more threads than this share them */

struct home {
    struct spin lock;
    struct sample sample;
    struct region *first;
    struct region
        *listed[QUICK_SPAN / GRAIN + 1]; /* by span: where to look; NULL if none has one */
    struct history history;
    unsigned threads; /* that use it; the library's lock guards this */
};

/* Call it once, first. With `is_shared`, every thread has the same home. */
INTERNAL void homes_start(bool is_shared, bool is_debugging);

/* This thread's home. The first is NULL until the second has been called. */
INTERNAL struct home *homes_own_so_far(void);
INTERNAL struct home *homes_own(void);

/* The homes by number, from 0; NULL after the last. One is added only under the library's lock. */
INTERNAL struct home *homes_at(size_t number);

/* In the child of a fork: the other threads are gone. */
INTERNAL void homes_after_fork(void);

/* ---- The caller holds the home's lock ---- */

/* A block from the regions that it has, or NULL. `align` is from fit_alignment(). */
INTERNAL void *homes_take(struct home *home, size_t size, size_t align, uint32_t origin);

/* After that has failed: the region where a damaged header was in the way, or NULL. */
INTERNAL struct region *homes_find_obstacle(struct home *home, size_t size, size_t align);

/* Says that a block of the region has been freed. */
INTERNAL void homes_note_freed(struct region *region, const struct block *block);

/* Adds a region whose heap has exactly `size` bytes, or returns NULL. */
INTERNAL struct region *homes_add(struct home *home, size_t size);

/* Adds a region with room for at least so many bytes. False if the system has none. */
INTERNAL bool homes_grow(struct home *home, size_t least);

/* Closes its empty regions, but for the first. False if it had none. */
INTERNAL bool homes_shrink(struct home *home);

#endif
