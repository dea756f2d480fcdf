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
    if (has_parity(heap)) parities[start / PARITY_STRETCH] ^= (unsigned char)use;
}

/* The bits in which the use bytes around `start` differ from their parity; 0 if all is well. */
static inline unsigned parity_errors(struct mymalloc_heap *heap, size_t start)
{
    if (!has_parity(heap)) return 0;
    const size_t word = start / PARITY_STRETCH;
    const bit_word *bits = bits_in(&packed, &heap->arena, word);
    bit_word live = bits[EDGES] & ~bits[VACANT];
    unsigned errors = parities[word];
    if (CAN_HOLD) live &= ~bits[HELD_BITS];
    for (; live != 0; live &= live - 1) {
        const size_t block = word * PARITY_STRETCH + lowest_bit(live) * GRAIN;
        if (block < index_of(heap)->last) errors ^= read_use(heap, block);
    }
    return errors;
}

#endif
