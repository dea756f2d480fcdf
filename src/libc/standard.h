/* ISO C's malloc, free, calloc and realloc, for the calls that no macro has given a line. */
#ifndef MYMALLOC_LIBC_STANDARD_H
#define MYMALLOC_LIBC_STANDARD_H

#include "../../mymalloc.h"
#include "../platform/libc.h"
#include "../platform/place.h"

EXTERN_C void *mymalloc_malloc(size_t size);
EXTERN_C void mymalloc_free(void *block);
EXTERN_C void *mymalloc_calloc(size_t count, size_t size);
EXTERN_C void *mymalloc_realloc(void *block, size_t size);

/* count * size, or a size that no heap has. */
INTERNAL size_t standard_product(size_t count, size_t size);

/* The line that a MYMALLOC_COMPAT macro has announced for this call, or else its caller. */
INTERNAL struct place standard_place(const char *function, const void *return_address);
#define ANNOUNCED_OR_CALLER(function) standard_place(function, RETURN_ADDRESS())

/* The functions of mymalloc.h, with the file and line as one argument. */
INTERNAL void *standard_malloc(size_t size, struct place place);
INTERNAL void standard_free(void *block, struct place place);
INTERNAL void *standard_calloc(size_t count, size_t size, struct place place);
INTERNAL void *standard_realloc(void *block, size_t size, struct place place);
INTERNAL void *standard_aligned(size_t alignment, size_t size, struct place place);

#endif
