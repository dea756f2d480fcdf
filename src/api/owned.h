/* Heaps in memory that the caller owns.
 *
 *     | pad | struct mymalloc_heap | tables | pad | the heap's bytes | guard |
 */
#ifndef MYMALLOC_OWNED_H
#define MYMALLOC_OWNED_H

#include "allocate.h"
#include "inspect.h"

union aligned_state {
    struct mymalloc_heap heap;
    uint64_t first_table;
};
struct heap_probe {
    char first;
    union aligned_state second;
};
#define STATE_ALIGN offsetof(struct heap_probe, second)

/* About one call site for each 512 bytes. */
INLINE unsigned sites_for(size_t size)
{
    unsigned count = 4;
    while (count < MOST_SITES && count < size / 512) count *= 2;
    return count;
}

/* The memory that a heap of `size` bytes takes, however it is aligned. It grows with `size`. */
INLINE size_t footprint(size_t size)
{
    return STATE_ALIGN - 1 + sizeof(union aligned_state) + table_bytes(size, sites_for(size)) +
           ALIGN - 1 + size + GUARD;
}

struct mymalloc_heap *mymalloc_heap_init(void *memory, size_t size)
{
    size_t fits = SMALLEST_HEAP, fails = (size_t)LARGEST_HEAP + 1;
    if (memory == NULL || footprint(fits) > size) return NULL;
    while (fails - fits > 1) {
        const size_t middle = fits + (fails - fits) / 2;
        *(footprint(middle) <= size ? &fits : &fails) = middle;
    }
    if (fits % 4 == 1)
        fits--; /* or the last block's low size byte could be 0, and hide a terminator */
    void *aligned = (unsigned char *)memory + padding((size_t)(uintptr_t)memory, STATE_ALIGN);
    union aligned_state *state = (union aligned_state *)aligned;
    const size_t tables = table_bytes(fits, sites_for(fits));
    fill_bytes(aligned, 0, sizeof *state + tables);
    lay_out(&state->heap, aligned_heap((unsigned char *)(state + 1) + tables, ALIGN), fits,
            tables_at(state + 1, fits, sites_for(fits)));
    return &state->heap;
}

/* A heap that could not be made acts as one with no room and no blocks. */
void *mymalloc_heap_realloc_at(struct mymalloc_heap *heap, void *block, size_t size,
                               const char *file, int line)
{
    if (heap != NULL)
        return request(block != NULL ? realloc_step : alloc_step, heap, block, size, 0, file, line);
    SET_ERRNO(ENOMEM);
    return NULL;
}

void mymalloc_heap_free_at(struct mymalloc_heap *heap, void *block, const char *file, int line)
{
    if (heap != NULL) run(free_step, heap, block, 0, 0, file, line);
}

struct mymalloc_stats mymalloc_heap_stats(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, 0, 0};
    if (heap != NULL) stats = stats_of(heap);
    if (stats.heap_needed != 0 && stats.heap_needed <= LARGEST_HEAP)
        stats.heap_needed = footprint(stats.heap_needed + (stats.heap_needed % 4 == 1));
    return stats;
}

int mymalloc_heap_check(struct mymalloc_heap *heap) { return heap != NULL ? check_of(heap) : 0; }

#endif
