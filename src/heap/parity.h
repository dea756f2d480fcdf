/* The index can give a damaged header its size back, but not its use byte. For that, a main heap keeps
 * one parity byte for each stretch of PARITY_STRETCH bytes: the exclusive-or of the use bytes of the
 * live blocks that start there. Any one of them can then be worked out from the others.
 *
 * It is left out where there is no index, or no lines to lose.
 */
#ifndef MYMALLOC_PARITY_H
#define MYMALLOC_PARITY_H

#include "state.h"

enum { PARITY_STRETCH = (int)WORD_BITS * GRAIN };

#define PARITY_BYTES(size) (MYMALLOC_LEAN ? 0 : ENGINE_WORDS(size, true))

/* Gives a main heap its PARITY_BYTES of zeroed memory. */
INTERNAL void parity_open(struct mymalloc_heap *heap, unsigned char *memory);
INTERNAL void parity_clear(struct mymalloc_heap *heap);

/* Adds a use byte to its parity, or takes it out again. */
INTERNAL_INLINE void parity_flip(struct mymalloc_heap *heap, size_t start, unsigned use);

/* No block has started from here on. It is 0 for a heap with no parity. */
INTERNAL size_t parity_end(const struct mymalloc_heap *heap);

/* The parity of the stretch that holds `start`, which is before that end. */
INTERNAL unsigned parity_at(const struct mymalloc_heap *heap, size_t start);

#endif
