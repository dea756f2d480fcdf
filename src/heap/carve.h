/* Makes a heap, with all of its state, out of memory of any alignment and contents.
 *
 *     | padding | its struct | its tables | padding | the heap's bytes | guard |
 */
#ifndef MYMALLOC_CARVE_H
#define MYMALLOC_CARVE_H

#include "state.h"

/* The memory that a heap of `size` bytes takes, however it is aligned. It grows with `size`. */
INTERNAL size_t carve_footprint(size_t size, enum heap_role role);

/* The largest heap that fits in so many bytes, or 0 if none does. */
INTERNAL size_t carve_size_in(size_t bytes, enum heap_role role);

/* The least memory for which that gives at least `size`. */
INTERNAL size_t carve_memory_for(size_t size, enum heap_role role);

/* `memory` has the footprint of `size`. */
INTERNAL struct mymalloc_heap *carve_heap(void *memory, size_t size, enum heap_role role);

#endif
