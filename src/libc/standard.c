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

void *standard_malloc(size_t size, struct place place)
{
    return mymalloc(size, place.file, place.line);
}
void standard_free(void *block, struct place place) { myfree(block, place.file, place.line); }

void *standard_calloc(size_t count, size_t size, struct place place)
{
    return mycalloc(count, size, place.file, place.line);
}

void *standard_realloc(void *block, size_t size, struct place place)
{
    return myrealloc(block, size, place.file, place.line);
}

void *standard_aligned(size_t alignment, size_t size, struct place place)
{
    return mymalloc_aligned(alignment, size, place.file, place.line);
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

struct place standard_place(const char *function, const void *return_address)
{
    const bool is_announced = announced_for == function[0];
    announced_for = '\0';
    return is_announced ? announced : place_of_caller(function, return_address);
}

RARE void *mymalloc_malloc(size_t size)
{
    return standard_malloc(size, ANNOUNCED_OR_CALLER("malloc()"));
}

RARE void mymalloc_free(void *block) { standard_free(block, ANNOUNCED_OR_CALLER("free()")); }

RARE void *mymalloc_calloc(size_t count, size_t size)
{
    return standard_calloc(count, size, ANNOUNCED_OR_CALLER("calloc()"));
}

RARE void *mymalloc_realloc(void *block, size_t size)
{
    return standard_realloc(block, size, ANNOUNCED_OR_CALLER("realloc()"));
}

#if MYMALLOC_HOSTED
void *mymalloc_libc_malloc(size_t size) { return libc_malloc(size); }
void mymalloc_libc_free(void *block) { libc_free(block); }
#endif
