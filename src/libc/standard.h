/* ISO C's malloc, free, calloc and realloc, for the calls that no macro has given a line. */
#ifndef MYMALLOC_LIBC_STANDARD_H
#define MYMALLOC_LIBC_STANDARD_H

#include "../heap/state.h"

EXTERN_C void *mymalloc_malloc(size_t size);
EXTERN_C void mymalloc_free(void *block);
EXTERN_C void *mymalloc_calloc(size_t count, size_t size);
EXTERN_C void *mymalloc_realloc(void *block, size_t size);

/* count * size, or a size that no heap has. */
INTERNAL size_t standard_product(size_t count, size_t size);

/* The line that a MYMALLOC_COMPAT macro has announced for this call, or else the function's name. */
INTERNAL struct place standard_caller(const char *function);

#endif
