/* Tells a damaged header from a sound one, and rewrites it. The index knows every block's span and
 * state, so this needs no guess and no walk. Only a block's line and exact size can be lost, and parity
 * usually brings those back.
 *
 * An owned heap has only its headers to say what is free, so there a damaged hole becomes a live
 * block. Without the index a damaged size can't be mended, and nothing beyond it is reached again.
 */
#ifndef MYMALLOC_MEND_H
#define MYMALLOC_MEND_H

#include "../heap/state.h"

/* Whether the use byte, or the whole header, of the block or run at `start` is one that it can have. */
INTERNAL bool mend_has_right_use(const struct mymalloc_heap *heap, size_t start);
INTERNAL bool mend_is_intact(const struct mymalloc_heap *heap, size_t start);

/* The bits in which the use bytes around `start` differ from their parity; 0 if all is well. It is over
 * 0xFF if that says nothing of this block: the heap has no parity, or another header is damaged too. */
INTERNAL unsigned mend_parity_errors(const struct mymalloc_heap *heap, size_t start);

/* Returns where the next header is. */
INTERNAL size_t mend_header(struct mymalloc_heap *heap, size_t start);

/* Lets a block whose slack was written over be freed or resized. We can't be sure which of its bytes
 * are the client's, so from now on they all are. */
INTERNAL void mend_slack(struct mymalloc_heap *heap, size_t start);

#endif
