/* Heaps in memory that the caller owns, and aligned requests on any heap. A heap that could not be
 * made is NULL, and acts as one with no room and no blocks. */
#ifndef MYMALLOC_OWNED_H
#define MYMALLOC_OWNED_H

#include "aligned.h"
#include "inspect.h"
#include "resize.h"

struct mymalloc_heap *mymalloc_heap_init(void *memory, size_t size)
{
    const size_t heap_size = heap_size_for(size, false);
    if (memory == NULL || heap_size == 0) return NULL;
    struct mymalloc_heap *heap = (struct mymalloc_heap *)clear_state(memory, heap_size, false);
    open_carved_heap(heap, (unsigned char *)(heap + 1), heap_size, false);
    return heap;
}

void *mymalloc_heap_aligned_at(struct mymalloc_heap *heap, size_t alignment, size_t size,
                               const char *file, int line)
{
    if (!is_power_of_two(alignment)) return no_block(EINVAL);
    if (heap == NULL) return no_block(ENOMEM);
    const struct alignment unusual = {alignment, find_aligned_room};
    const bool is_usual =
        size >= LARGEST_HEAP || alignment <= 1 + align_mask(&packed, need_for(size));
    return malloc_in_full(heap, size, is_usual ? NULL : &unusual, file, line);
}

void *mymalloc_aligned(size_t alignment, size_t size, const char *file, int line)
{
    return mymalloc_heap_aligned_at(&main_heap, alignment, size, file, line);
}

void *mymalloc_heap_realloc_at(struct mymalloc_heap *heap, void *block, size_t size,
                               const char *file, int line)
{
    if (heap == NULL) return no_block(ENOMEM);
    if (block == NULL) return malloc_in_full(heap, size, NULL, file, line);
    return reallocate(heap, block, size, file, line);
}

void mymalloc_heap_free_at(struct mymalloc_heap *heap, void *block, const char *file, int line)
{
    if (heap != NULL) free_in_full(heap, block, file, line);
}

struct mymalloc_stats mymalloc_heap_stats(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = stats_of(heap);
    if (stats.heap_needed != 0 && stats.heap_needed <= LARGEST_HEAP)
        stats.heap_needed =
            footprint(stats.heap_needed + hides_terminator(stats.heap_needed), false);
    return stats;
}

int mymalloc_heap_check(struct mymalloc_heap *heap) { return check_of(heap); }

size_t mymalloc_heap_size(struct mymalloc_heap *heap, const void *block)
{
    return size_at(heap, block);
}

int mymalloc_heap_walk(struct mymalloc_heap *heap, struct mymalloc_block *block)
{
    return walk_of(heap, block, false);
}

#endif
