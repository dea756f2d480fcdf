/* realloc: in place, else into the free room on both sides, else elsewhere. */
#ifndef MYMALLOC_RESIZE_H
#define MYMALLOC_RESIZE_H

#include "../allocator.h"

/* With the lock held, for a block of `holder` that heap_prove() and history_make_room() have passed.
 * It may move to `heap` or any of its banks. Returns NULL, with the block untouched, if nothing fits or
 * resize_obstacle() finds damage. */
INTERNAL void *resize_block(struct mymalloc_heap *heap, struct mymalloc_heap *holder,
                            struct history *history, const struct block *old, size_t size,
                            struct place place);

/* The start of a run beside the block whose header is damaged, or NONE. */
INTERNAL size_t resize_obstacle(const struct mymalloc_heap *holder, struct extent block);

/* The whole call, on the main heap or an owned one. */
INTERNAL void *resize_call(struct mymalloc_heap *heap, const void *pointer, size_t size,
                           struct place place);

#endif
