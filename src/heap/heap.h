/* The steps that malloc and free are made of. They only say whether something is wrong; src/faults
 * then finds out what. */
#ifndef MYMALLOC_HEAP_H
#define MYMALLOC_HEAP_H

#include "state.h"

/* ---- malloc ---- */

/* Cuts a block for `need` out of a run, at `start`. What is left on each side becomes a hole.
 *
 *     | run                        |    ->    | front | block    | rest     |
 *
 * There is a front only if the block has to be aligned. A rest that can't hold a header and a byte
 * goes to the block. */
INTERNAL_INLINE struct extent heap_split(struct mymalloc_heap *heap, struct extent run,
                                         size_t start, size_t need);

/* Makes a block live: counts it, and writes its slack and its header. Returns its payload. */
INTERNAL_INLINE unsigned char *heap_hand_out(struct mymalloc_heap *heap, struct extent block,
                                             size_t size, struct place place);

/* ---- free ---- */

/* Whether `pointer` is the payload of a live block that nothing has damaged. Fills in `*block`. */
INTERNAL_INLINE bool heap_prove(const struct mymalloc_heap *heap, const void *pointer,
                                struct block *block);

/* Undoes heap_hand_out(). The block must then be merged or held. */
INTERNAL_INLINE void heap_take_back(struct mymalloc_heap *heap, const struct block *block);

/* Makes a block free, and returns the end of its run. The merge is lazy: the block's header takes in
 * the holes after it, but the header of a hole before it is left for the next split to rewrite.
 *
 *     before       | hole | block | hole | hole |
 *     headers      | hole | hole                |
 *     the index    | run                        |
 */
INTERNAL_INLINE size_t heap_merge(struct mymalloc_heap *heap, struct extent block);

/* Keeps a block from being used again, for a while. */
INTERNAL_INLINE void heap_hold(struct mymalloc_heap *heap, size_t start);

/* ---- realloc ---- */

/* Merges a live block into `room`, the runs around it, and cuts it out again at `start`, with its
 * contents and a new size. Returns its payload. */
INTERNAL unsigned char *heap_recut(struct mymalloc_heap *heap, const struct block *old,
                                   struct extent room, size_t start, size_t size,
                                   struct place place);

/* Whether sanitizers are told of its blocks. An owned heap has no end at which to undo that. */
INTERNAL_INLINE bool heap_is_watched(const struct mymalloc_heap *heap);

#endif
