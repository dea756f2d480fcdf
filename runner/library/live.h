/* Every live block at once, in whichever region or on whichever pages it lies. */
#ifndef MYMALLOC_RUN_LIVE_H
#define MYMALLOC_RUN_LIVE_H

#include "range.h"

struct mymalloc_error;

/* Takes the library's lock, every home's and the areas'. Until it is dropped, no other thread can
 * allocate or free. */
INTERNAL void live_lock(void);
INTERNAL void live_unlock(void);

/* Whether this thread holds any of those. If a signal finds it so, a heap may be half changed. */
INTERNAL bool live_is_locked_here(void);

/* ---- With the lock held. The first five only read, so a helper process may call them. ---- */

struct live_block {
    uintptr_t address; /* a multiple of 16, except under guard=exact */
    size_t size;
    uint32_t stack; /* or 0 */
    bool kept;      /* it is a parent process's */

    struct region *region; /* the walk's own: where it is, */
    size_t offset;         /* where it goes on in that region, */
    uintptr_t area_end;    /* and where after it */
};

/* Moves a block, which is all zero at first, on to the next by address. False after the last. */
INTERNAL bool live_next(struct live_block *block);

struct live_sums {
    size_t blocks, bytes;             /* of all, as requested */
    size_t heaps, heap_bytes, spans;  /* the heaps, and how much of them the blocks take */
    size_t paged_blocks, paged_bytes; /* the other blocks, and their pages */
};
INTERNAL struct live_sums live_sum_up(void);
INTERNAL size_t live_count(void);

/* The size of the live block that starts at an address. */
INTERNAL size_t live_size_at(uintptr_t address);

/* The lowest mapping for blocks, or for their tables, that ends above `from`. Empty if there is none. */
INTERNAL struct range live_own_range(uintptr_t from);

/* In the child of a fork: every block so far is the parent's, and no leak of the child's. */
INTERNAL void live_keep_all(void);

/* Finds the next stray write from `*from` on, which is 0 at first, mends it, and moves `*from` on.
 * False if there is none left. `*error` is zeroed before. */
INTERNAL bool live_find_damage(uintptr_t *from, struct mymalloc_error *error);

#endif
