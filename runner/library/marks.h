/* Marks the blocks that can be reached, as a garbage collector does. It takes two bits for every 16
 * bytes of the stretches where blocks start. Use it once, with the blocks locked and pages started.
 */
#ifndef MYMALLOC_RUN_MARKS_H
#define MYMALLOC_RUN_MARKS_H

#include "range.h"

/* Notes where the live blocks are. A parent process's start out marked. False if there is no memory
 * for this. */
INTERNAL bool marks_start(void);

/* Marks the blocks that the words in a range point to. */
INTERNAL void marks_from(struct range words);

/* Reads the blocks marked so far, and marks all that they lead to. */
INTERNAL void marks_follow(void);

/* `block` is the address of a live block. */
INTERNAL bool marks_is_marked(uintptr_t block);

INTERNAL size_t marks_count_unmarked(void);

#endif
