/* The index can give a damaged header its size back, but not its use byte. For that, the main heap
 * keeps one parity byte for each word of the index: the exclusive-or of the use bytes of the live
 * blocks that start there. Any one of them can then be worked out from the others. */
#ifndef MYMALLOC_PARITY_H
#define MYMALLOC_PARITY_H

#include "../heap/tables.h"

enum { PARITY_STRETCH = WORD_BITS * GRAIN }; /* the bytes of the heap that one parity byte covers */

INLINE bool has_parity(const struct mymalloc_heap *heap)
{
    return MYMALLOC_INDEX && !MYMALLOC_LEAN && heap == &main_heap;
}

/* Adds a use byte to its parity, or takes it out again. */
INLINE void flip_parity(const struct mymalloc_heap *heap, size_t start, unsigned use)
{
    if (!has_parity(heap)) return;
    unsigned char *parity = &parities[start / PARITY_STRETCH];
    *parity = (unsigned char)(*parity ^ use);
}

/* No block has started from here on, so the parity is untouched there. */
static inline size_t parity_end(struct mymalloc_heap *heap)
{
    return at_most((size_t)totals_of(heap)->reach, heap->arena.limit);
}

#endif
