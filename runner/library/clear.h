/* Clears new blocks. A block in reused memory starts out with the pointers of the blocks that were
 * there before, and those would hide leaks. Only a block's start is cleared, to bound the cost. */
#ifndef MYMALLOC_RUN_CLEAR_H
#define MYMALLOC_RUN_CLEAR_H

#include "../../src/heap/inspect.h"
#include "system.h"

enum { MOST_CLEARED = 8192, LEAST_GIVEN_BACK = 4 << 20 };

/* Under debug=1 the heap has filled the room with junk, which does as well. */
static inline void *clear_from(void *block, size_t start, size_t size)
{
    if (block == NULL || start >= size || options.debug) return block;
    size_t bytes = size - start < MOST_CLEARED ? size - start : MOST_CLEARED;
    OPAQUE(bytes); /* if gcc knows the bound, it uses an instruction that is slow to start */
    memset((char *)block + start, 0, bytes);
    return block;
}

static inline void *cleared_malloc(size_t size, const char *file, int line)
{
    return clear_from(mymalloc(size, file, line), 0, size);
}

static inline void *cleared_realloc(void *block, size_t size, const char *file, int line)
{
    if (block == NULL) return cleared_malloc(size, file, line);
    const size_t before = mymalloc_size(block);
    return clear_from(myrealloc(block, size, file, line), before, size);
}

/* Programs count on a large calloc costing no memory until it is used. Pages that are given back to
 * the system read as zero. */
static inline void *lazy_calloc(size_t count, size_t size, const char *file, int line)
{
    const size_t bytes = product(count, size);
    if (bytes < LEAST_GIVEN_BACK) return mycalloc(count, size, file, line);
    char *block = mymalloc(bytes, file, line);
    if (block == NULL) return NULL;
    const size_t page = (size_t)getpagesize(), head = -(uintptr_t)block % page;
    const size_t tail = (bytes - head) % page;
    const int saved = errno;
    const bool given_back = madvise(block + head, bytes - head - tail, MADV_DONTNEED) == 0;
    errno = saved;
    memset(block + bytes - tail, 0, tail);
    return memset(block, 0, given_back ? head : bytes);
}

#endif
