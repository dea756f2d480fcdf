/* Looks at the main heap or an owned one, with the lock taken for each call. A NULL heap has no blocks.
 * mymalloc.h says what each does. */
#ifndef MYMALLOC_INSPECT_H
#define MYMALLOC_INSPECT_H

#include "../allocator.h"

INTERNAL struct mymalloc_stats inspect_stats(struct mymalloc_heap *heap);
INTERNAL int inspect_check(struct mymalloc_heap *heap);
INTERNAL size_t inspect_size(struct mymalloc_heap *heap, const void *pointer);

/* For the leak report, kept blocks are given as free, and places stay packed. */
INTERNAL int inspect_walk(struct mymalloc_heap *heap, struct mymalloc_block *block,
                          bool is_for_leaks);

#endif
