/* Heaps in memory that the caller owns, and aligned requests on any heap. A heap that could not be
 * made is NULL, and acts as one with no room and no blocks. mymalloc.h declares all of this. */
#include "../heap/carve.h"
#include "../heap/fit.h"
#include "../platform/locking.h"
#include "../report/wording.h"
#include "inspect.h"
#include "resize.h"

static void *no_block(int error_number)
{
    SET_ERRNO(error_number);
    return NULL;
}

struct mymalloc_heap *mymalloc_heap_init(void *memory, size_t size)
{
    const size_t heap_size = carve_size_in(size, HEAP_OWNED);
    if (memory == NULL || heap_size == 0) return NULL;
    LOCK();
    wording_expect_owned(memory, size);
    UNLOCK();
    return carve_heap(memory, heap_size, HEAP_OWNED);
}

void *mymalloc_heap_aligned_at(struct mymalloc_heap *heap, size_t alignment, size_t size,
                               const char *file, int line)
{
    if (!is_power_of_two(alignment)) return no_block(EINVAL);
    if (heap == NULL) return no_block(ENOMEM);
    return allocator_malloc(heap, size, fit_alignment(size, alignment), place_of(file, line));
}

void *mymalloc_aligned(size_t alignment, size_t size, const char *file, int line)
{
    return mymalloc_heap_aligned_at(allocator_heap(), alignment, size, file, line);
}

void *mymalloc_heap_realloc_at(struct mymalloc_heap *heap, void *block, size_t size,
                               const char *file, int line)
{
    if (heap == NULL) return no_block(ENOMEM);
    if (block == NULL) return allocator_malloc(heap, size, USUAL_ALIGNMENT, place_of(file, line));
    return resize_call(heap, block, size, place_of(file, line));
}

void mymalloc_heap_free_at(struct mymalloc_heap *heap, void *block, const char *file, int line)
{
    if (heap != NULL) allocator_free(heap, block, place_of(file, line));
}

struct mymalloc_stats mymalloc_heap_stats(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = inspect_stats(heap);
    if (stats.heap_needed != 0 && stats.heap_needed <= LARGEST_HEAP)
        stats.heap_needed = carve_memory_for(stats.heap_needed, HEAP_OWNED);
    return stats;
}

int mymalloc_heap_check(struct mymalloc_heap *heap) { return inspect_check(heap); }

size_t mymalloc_heap_size(struct mymalloc_heap *heap, const void *block)
{
    return inspect_size(heap, block);
}

int mymalloc_heap_walk(struct mymalloc_heap *heap, struct mymalloc_block *block)
{
    return inspect_walk(heap, block, false);
}
