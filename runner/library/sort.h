/* Sorts without malloc, which qsort calls. */
#ifndef MYMALLOC_RUN_SORT_H
#define MYMALLOC_RUN_SORT_H

#include "range.h"

/* `compare` is as qsort's, but gets the numbers themselves. */
INTERNAL void sort_numbers(uint32_t *numbers, size_t count, int (*compare)(uint32_t a, uint32_t b));

#endif
