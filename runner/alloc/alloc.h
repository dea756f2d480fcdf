/* The runner's allocator: what intercept/ and leaks/ may call.
 *
 *     alloc.c          malloc, free and realloc, and the choice of where a block goes
 *     arena.c          each thread's heaps
 *     sample.c         which requests get a guard
 *     guard_pages.c    blocks between closed pages: the guarded ones, and the large
 *     address_map.c    from an address to its heap or its slot
 *     walk.c           every live block at once, and the statistics
 */
#ifndef MYMALLOC_RUN_ALLOC_H
#define MYMALLOC_RUN_ALLOC_H

#include "guard_pages.h"

#include "../report/report.h"

#include "../../src/tool.h"

/* Sets the allocator up. Call it once the options are read. */
INTERNAL void alloc_start(void);

/* ---- malloc, free and realloc. They change errno only by failing. ---- */

/* `alignment` is a power of two, or 0 for the usual. */
INTERNAL void *alloc_malloc(size_t size, size_t alignment, uint32_t tag);
INTERNAL void *alloc_calloc(size_t size, uint32_t tag);

/* `pointer` is not NULL in these three. alloc_size returns 0 unless it is a live block. */
INTERNAL void alloc_free(void *pointer, struct free_args args);
INTERNAL void *alloc_realloc(void *pointer, size_t size, uint32_t tag);
INTERNAL size_t alloc_size(const void *pointer);

/* What has become of the requests so far. */
struct alloc_record {
    struct segment *measured; /* the heap that heap=, stats=1 and map= are about, or NULL */
    size_t left_out;          /* blocks that were not put in that heap */
    size_t unguarded;         /* blocks that were chosen for a guard, but could not have one */
};
INTERNAL struct alloc_record alloc_record(void);

/* ---- Every live block at once ---- */

/* Takes every lock. Until they are dropped, no other thread can allocate or free. */
INTERNAL void live_lock(void);
INTERNAL void live_unlock(void);

/* Whether this thread holds any of those locks. If a signal finds it so, a heap may be half changed. */
INTERNAL bool live_is_locked_here(void);

/* The next four need the locks. They only read, so a helper process may call them. */

struct live_block {
    uintptr_t address; /* a multiple of 16, except under guard=exact */
    size_t size;
    uint32_t stack; /* or 0 */
    bool kept;      /* it is a parent process's */

    const struct map_entry *mapping; /* the walk's own: the mapping that it is in, */
    size_t slot;                     /* and the next slot there, */
    struct tool_block inside;        /* or its place in that heap */
};

/* Moves `*block`, which is all zero at first, on to the next by address. False after the last. */
INTERNAL bool live_next(struct live_block *block);
INTERNAL size_t live_count(void);

/* Returns the size of the live block that starts at an address. */
INTERNAL size_t live_size_at(uintptr_t address);

/* Returns the lowest mapping of blocks, or of their tables, that ends above `from`; or an empty range. */
INTERNAL struct range live_own_range(uintptr_t from);

/* For the child of a fork, with the locks held: every block so far is the parent's, and no leak. */
INTERNAL void alloc_after_fork(void);

/* ---- As the process ends, with no lock held ---- */

/* Reports the stray writes that no call has found, and any blocks that guard=all could not guard. */
INTERNAL void live_report_damage(void);

/* Tells the library what map= is to draw. Call it after alloc_start. */
INTERNAL void stats_start(void);

/* Prints the table for stats=1. */
INTERNAL void stats_print(void);

#endif
