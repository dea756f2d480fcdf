#include "banks.h"

struct mymalloc_heap *banks_next(const struct mymalloc_heap *heap)
{
    if (heap->role == HEAP_OWNED) return NULL;
    return (struct mymalloc_heap *)((const struct linked_heap *)heap)->next;
}

struct mymalloc_heap *banks_holding(struct mymalloc_heap *heap, const void *pointer)
{
    for (struct mymalloc_heap *bank = banks_next(heap); bank != NULL; bank = banks_next(bank))
        if ((uintptr_t)pointer - (uintptr_t)arena_of(bank)->base < limit_of(bank)) return bank;
    return heap;
}

size_t banks_total(const struct mymalloc_heap *heap)
{
    size_t total = 0;
    for (; heap != NULL; heap = banks_next(heap)) total += limit_of(heap);
    return total;
}

void banks_append(struct mymalloc_heap *heap, struct mymalloc_heap *bank)
{
    assert_that(heap->role == HEAP_MAIN && bank->role == HEAP_BANK);
    while (banks_next(heap) != NULL) heap = banks_next(heap);
    ((struct linked_heap *)heap)->next = (struct linked_heap *)bank;
}
