/* Sorts out which lost blocks are lost only because others are.
 *
 * An owner is a lost block that no other leads to; of a ring that nothing else leads to, it is a
 * block from the call stack that was seen first. Freeing the owners properly would mend every leak.
 * Use this with the blocks locked and pages started.
 */
#ifndef MYMALLOC_RUN_OWNERS_H
#define MYMALLOC_RUN_OWNERS_H

#include "range.h"

/* A block's `through` is the site of the owners that lead to it, or one of these. */
#define THROUGH_NONE UINT32_MAX /* it is silenced, or lost only through blocks that are */
#define THROUGH_SEVERAL (UINT32_MAX - 1)

struct lost_block {
    /* The caller sets these, and clears the rest. */
    struct range range;
    uint32_t site; /* the number of a stack, the same for all blocks that are reported together */
    bool is_silenced;

    /* The results. */
    bool is_owner;
    uint32_t through;

    bool was_seen, is_pending;
    struct lost_block *next_pending, *next_of_site;
};

/* The blocks are in rising order. False if there is no memory for this. */
INTERNAL bool owners_find(struct lost_block *blocks, size_t count);

/* The one that a pointer leads to, or NULL. */
INTERNAL struct lost_block *owners_block_at(struct lost_block *blocks, size_t count,
                                            uintptr_t pointer);

#endif
