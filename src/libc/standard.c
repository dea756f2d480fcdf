#include "standard.h"

size_t standard_product(size_t count, size_t size)
{
    return size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
}

void *mycalloc(size_t count, size_t size, const char *file, int line)
{
    const size_t bytes = standard_product(count, size);
    void *block = mymalloc(bytes, file, line);
    return block != NULL ? fill_bytes(block, 0, bytes) : NULL;
}

/* What the MYMALLOC_COMPAT macros last announced. The call may have gone to a member instead. */
static PER_THREAD struct place announced;
static PER_THREAD char announced_for; /* the function's first letter, which tells the five apart */

int mymalloc_called_at(const char *function, const char *file, int line)
{
    announced_for = function[0];
    announced.file = file;
    announced.line = line;
    return 0;
}

struct place standard_caller(const char *function)
{
    const struct place unknown = {function, 0};
    const bool known = announced_for == function[0];
    announced_for = '\0';
    return known ? announced : unknown;
}

void *mymalloc_malloc(size_t size)
{
    const struct place site = standard_caller("malloc()");
    return mymalloc(size, site.file, site.line);
}

void mymalloc_free(void *block)
{
    const struct place site = standard_caller("free()");
    myfree(block, site.file, site.line);
}

void *mymalloc_calloc(size_t count, size_t size)
{
    const struct place site = standard_caller("calloc()");
    return mycalloc(count, size, site.file, site.line);
}

void *mymalloc_realloc(void *block, size_t size)
{
    const struct place site = standard_caller("realloc()");
    return myrealloc(block, size, site.file, site.line);
}

#if MYMALLOC_HOSTED
void *mymalloc_libc_malloc(size_t size) { return libc_malloc(size); }
void mymalloc_libc_free(void *block) { libc_free(block); }
#endif
