/* malloc, free and realloc for any block of the runner's. Each has a first try, in a heap, and a slow
 * road, where guards are given and faults reported. They change errno only by failing. */
#ifndef MYMALLOC_RUN_CALLS_H
#define MYMALLOC_RUN_CALLS_H

#include "tell.h"

/* Call it once the options are read. */
INTERNAL void calls_start(void);

/* `alignment` is a power of two, or 0 for the usual. */
INTERNAL void *calls_allocate(size_t size, size_t alignment, uint32_t origin);

/* A block of zeros, which costs no memory until it is used if it is large. */
INTERNAL void *calls_allocate_zeroed(size_t size, uint32_t origin);

/* `pointer` is not NULL in these two. */
INTERNAL void calls_release(void *pointer, struct claim claim);
INTERNAL void *calls_resize(void *pointer, size_t size, uint32_t origin);

/* The size that was requested, or 0 if `pointer` is not a live block. */
INTERNAL size_t calls_size(const void *pointer);

#endif
