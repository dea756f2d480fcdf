/* The runner's allocator: what intercept/ and leaks/ may call. internal.h says what each file does. */
#ifndef MYMALLOC_RUN_ALLOC_H
#define MYMALLOC_RUN_ALLOC_H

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

/* ---- Bad reads and writes of guarded blocks ----
 *
 * These fill in `*fault` only the first time for each side of a block and kind of access. They print
 * nothing, and may change errno.
 */

enum protection { CLOSED, READABLE, WRITABLE };

/* Opens the pages at which an access has faulted. Returns whether it can now be tried again. */
INTERNAL bool guarded_admit(uintptr_t address, enum protection access, struct fault *fault);

/* The kernel raises no signal at a guard, so these two go round a system call. If `buffer` starts in a
 * slot but is not all within a live block, the first opens the slot and returns true. Otherwise it takes
 * no lock. The second closes the slot again, given the part of the buffer that the call really used. */
INTERNAL bool guarded_begin_transfer(struct range buffer);
INTERNAL void guarded_end_transfer(struct range used, enum protection access, struct fault *fault);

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
