/* What stats=1 and map= show, and glibc's functions that ask about the heap: mallinfo, mallinfo2,
 * malloc_stats and malloc_trim. Call these with no lock held. */
#ifndef MYMALLOC_RUN_FIGURES_H
#define MYMALLOC_RUN_FIGURES_H

#include "range.h"

/* Tells the library what map= is to draw. Call it once the measured heap is open. */
INTERNAL void figures_start(void);

/* Prints stats=1's table. */
INTERNAL void figures_print(void);

#endif
