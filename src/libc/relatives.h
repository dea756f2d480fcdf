/* The relatives of malloc that need nothing from a C library, so firmware has them too. */
#ifndef MYMALLOC_LIBC_RELATIVES_H
#define MYMALLOC_LIBC_RELATIVES_H

#include "../heap/state.h"

/* As in glibc, memalign rounds the alignment up to a power of two. */
INTERNAL void *relatives_memalign(size_t alignment, size_t size, struct place place);
INTERNAL int relatives_posix_memalign(void **block, size_t alignment, size_t size,
                                      struct place place);

/* strndup. */
INTERNAL char *relatives_duplicate(const char *text, size_t most, struct place place);

#endif
