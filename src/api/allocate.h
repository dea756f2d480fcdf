/* The entry points that allocate and free. */
#ifndef MYMALLOC_ALLOCATE_H
#define MYMALLOC_ALLOCATE_H

#include "shortcut_free.h"
#include "shortcut_malloc.h"
#include "smallest.h"

ENTRY void *mymalloc(size_t size, const char *file, int line)
{
    if (SMALLEST) return smallest_malloc(size, file, line);
    if (SHORTCUTS && ALONE() && size - 1 < shortcut_limit)
        return malloc_by_shortcut(size, file, line);
    return malloc_in_frame(size, file, line);
}

ENTRY void myfree(void *block, const char *file, int line)
{
    if (SMALLEST)
        smallest_free(block, file, line);
    else if (SHORTCUTS && ALONE())
        free_by_shortcut(block, file, line);
    else
        free_in_frame(block, file, line);
}

void *myrealloc(void *block, size_t size, const char *file, int line)
{
    if (block == NULL) return mymalloc(size, file, line);
    return request(realloc_step, &main_heap, block, size, 0, file, line);
}

void *mymalloc_aligned(size_t alignment, size_t size, const char *file, int line)
{
    if (is_power_of_two(alignment))
        return request(aligned_step, &main_heap, NULL, size, alignment, file, line);
    SET_ERRNO(EINVAL);
    return NULL;
}

#endif
