/* Banks: the further heaps that mymalloc_add_memory gives to plain malloc. To a client, a main heap and
 * its banks are one heap. An owned heap has none. */
#ifndef MYMALLOC_BANKS_H
#define MYMALLOC_BANKS_H

#include "state.h"

/* The heap that malloc tries after this one, or NULL. */
INTERNAL struct mymalloc_heap *banks_next(const struct mymalloc_heap *heap);

/* Whichever of the heap and its banks `pointer` points into; the heap itself if none. */
INTERNAL struct mymalloc_heap *banks_holding(struct mymalloc_heap *heap, const void *pointer);

/* The bytes that blocks can take, in a heap and its banks. */
INTERNAL size_t banks_total(const struct mymalloc_heap *heap);

/* Puts a bank after the last that a main heap has. */
INTERNAL void banks_append(struct mymalloc_heap *heap, struct mymalloc_heap *bank);

#endif
