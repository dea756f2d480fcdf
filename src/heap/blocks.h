/* Reads a heap's blocks one at a time, for code that need not be fast. `start` is always that of a
 * block or a run. Any of them may be damaged. */
#ifndef MYMALLOC_BLOCKS_H
#define MYMALLOC_BLOCKS_H

#include "state.h"

/* The block or run at `start`. Without the index it is empty if its header is damaged. */
INTERNAL struct extent blocks_extent(const struct mymalloc_heap *heap, size_t start);

/* Moves `*extent`, which is all zero at first, on to the next block or run. False after the last. */
INTERNAL bool blocks_next(const struct mymalloc_heap *heap, struct extent *extent);

INTERNAL enum state blocks_state(const struct mymalloc_heap *heap, size_t start);

/* The use byte of a live block. USE_FREE for anything else, or if it is damaged. */
INTERNAL unsigned blocks_live_use(const struct mymalloc_heap *heap, size_t start);

/* The size that a live block was asked for with. If damage has erased it, the most that it can be. */
INTERNAL size_t blocks_size(const struct mymalloc_heap *heap, struct extent block);

/* The same for the live block whose payload is at `pointer`, or 0 if there is none. */
INTERNAL size_t blocks_size_at(const struct mymalloc_heap *heap, const void *pointer);

/* Where a live block was allocated. The file is NULL if that is not known. */
INTERNAL struct place blocks_origin(const struct mymalloc_heap *heap, size_t start);

/* As mymalloc_walk, for a heap and its banks. With `hide_kept`, kept blocks are given as free. */
INTERNAL bool blocks_walk(struct mymalloc_heap *heap, struct mymalloc_block *block, bool hide_kept);

/* ---- Kept blocks, which are never leaks. Not for an owned heap. ---- */

INTERNAL bool blocks_is_kept(const struct mymalloc_heap *heap, size_t start);
INTERNAL void blocks_keep(struct mymalloc_heap *heap, size_t start);
INTERNAL void blocks_keep_all(struct mymalloc_heap *heap);

#endif
