/* The list of banks: the further heaps that mymalloc_add_memory gives to plain malloc. To a client,
 * myblock and the banks are one heap. Any other heap is owned by the caller, and stands alone.
 */
#ifndef MYMALLOC_BANKS_H
#define MYMALLOC_BANKS_H

#include "heap.h"

struct bank {
    struct bank *next;
    struct mymalloc_heap heap; /* last, since its tables follow it */
};

static struct bank *banks;

/* The heap that malloc tries after this one, or NULL. */
static inline struct mymalloc_heap *next_heap(const struct mymalloc_heap *heap)
{
    const struct mymalloc_heap *before = &main_heap;
    for (struct bank *bank = banks; bank != NULL; before = &bank->heap, bank = bank->next)
        if (before == heap) return &bank->heap;
    return NULL;
}

static inline bool is_bank(const struct mymalloc_heap *heap)
{
    const struct bank *bank = banks;
    while (bank != NULL && &bank->heap != heap) bank = bank->next;
    return bank != NULL;
}

/* For a heap that is laid out. */
INLINE bool serves_malloc(struct mymalloc_heap *heap)
{
    if (IS_KNOWN(heap == &main_heap)) return true;
    return MYMALLOC_INDEX ? index_of(heap)->bitmaps > 1 : heap == &main_heap || is_bank(heap);
}

/* The heap whose totals count this heap's blocks. */
INLINE struct mymalloc_heap *counted_in(struct mymalloc_heap *heap)
{
    return serves_malloc(heap) ? &main_heap : heap;
}

/* Whichever of the heap and its banks `pointer` points into; the heap itself if none. */
static inline struct mymalloc_heap *heap_holding(struct mymalloc_heap *heap, const void *pointer)
{
    for (struct mymalloc_heap *bank = heap; (bank = next_heap(bank)) != NULL;)
        if ((uintptr_t)pointer - (uintptr_t)bank->arena.base < bank->arena.limit) return bank;
    return heap;
}

/* The bytes that blocks can take, in a heap and its banks. */
static inline size_t total_limit(const struct mymalloc_heap *heap)
{
    size_t total = 0;
    for (; heap != NULL; heap = next_heap(heap)) total += heap->arena.limit;
    return total;
}

#endif
