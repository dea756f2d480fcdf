/* ISO C's malloc, free, calloc and realloc, for the calls that no macro has given a line. */
#ifndef MYMALLOC_LIBC_STANDARD_H
#define MYMALLOC_LIBC_STANDARD_H

#include "../../mymalloc.h"
#include "../platform/libc.h"

EXTERN_C void *mymalloc_malloc(size_t size);
EXTERN_C void mymalloc_free(void *block);
EXTERN_C void *mymalloc_calloc(size_t count, size_t size);
EXTERN_C void *mymalloc_realloc(void *block, size_t size);

/* count * size, or a size that no heap has. */
static inline size_t product(size_t count, size_t size)
{
    return size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
}

void *mycalloc(size_t count, size_t size, const char *file, int line)
{
    const size_t bytes = product(count, size);
    void *block = mymalloc(bytes, file, line);
    return block != NULL ? fill_bytes(block, 0, bytes) : NULL;
}

struct caller {
    const char *file;
    int line;
};

/* What the MYMALLOC_COMPAT macros last announced. The call may have gone to a member instead. */
static PER_THREAD struct caller announced;
static PER_THREAD char announced_for; /* the function's first letter, which tells the five apart */

int mymalloc_called_at(const char *function, const char *file, int line)
{
    announced_for = function[0];
    announced.file = file;
    announced.line = line;
    return 0;
}

static inline struct caller caller_of(const char *function)
{
    const struct caller unknown = {function, 0};
    const bool known = announced_for == function[0];
    announced_for = '\0';
    return known ? announced : unknown;
}

void *mymalloc_malloc(size_t size)
{
    const struct caller site = caller_of("malloc()");
    return mymalloc(size, site.file, site.line);
}

void mymalloc_free(void *block)
{
    const struct caller site = caller_of("free()");
    myfree(block, site.file, site.line);
}

void *mymalloc_calloc(size_t count, size_t size)
{
    const struct caller site = caller_of("calloc()");
    return mycalloc(count, size, site.file, site.line);
}

void *mymalloc_realloc(void *block, size_t size)
{
    const struct caller site = caller_of("realloc()");
    return myrealloc(block, size, site.file, site.line);
}

#if MYMALLOC_HOSTED
void *mymalloc_libc_malloc(size_t size) { return libc_malloc(size); }
void mymalloc_libc_free(void *block) { libc_free(block); }
#endif

#endif
