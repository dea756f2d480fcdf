/* Chooses the run that a request takes: the lowest that fits, or with MYMALLOC_BEST_FIT the smallest. */
#ifndef MYMALLOC_FIT_H
#define MYMALLOC_FIT_H

#include "state.h"

/* For `align`: no more than the block gets anyway. */
enum { USUAL_ALIGNMENT = 0 };

/* Fills in `*run`, and returns where in it the block should start. If nothing fits the run is empty,
 * and lies at the limit unless a damaged header stopped the search. It may empty the quick lists. */
INTERNAL_INLINE size_t fit_find(struct mymalloc_heap *heap, size_t need, size_t align,
                                struct extent *run);

/* `align`, a power of two, or USUAL_ALIGNMENT if a block of this size has that anyway. */
INTERNAL size_t fit_alignment(size_t size, size_t align);

#endif
