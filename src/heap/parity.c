#include "parity.h"

#if MYMALLOC_INDEX && !MYMALLOC_LEAN

void parity_open(struct mymalloc_heap *heap, unsigned char *memory)
{
    ((struct linked_heap *)heap)->parity = memory;
}

void parity_clear(struct mymalloc_heap *heap)
{
    if (heap->role != HEAP_MAIN) return;
    fill_bytes(((struct linked_heap *)heap)->parity, 0,
               DIVIDE_UP(parity_end(heap), PARITY_STRETCH));
}

void parity_flip(struct mymalloc_heap *heap, size_t start, unsigned use)
{
    if (heap->role != HEAP_MAIN) return;
    unsigned char *parity = ((struct linked_heap *)heap)->parity + start / PARITY_STRETCH;
    *parity = (unsigned char)(*parity ^ use);
}

size_t parity_end(const struct mymalloc_heap *heap)
{
    return heap->role == HEAP_MAIN ? SMALLER((size_t)heap->reach, limit_of(heap)) : 0;
}

unsigned parity_at(const struct mymalloc_heap *heap, size_t start)
{
    assert_that(start < parity_end(heap));
    return ((const struct linked_heap *)heap)->parity[start / PARITY_STRETCH];
}

#else

/* clang-format off */
void parity_open(struct mymalloc_heap *heap, unsigned char *memory) { (void)heap, (void)memory; }
void parity_clear(struct mymalloc_heap *heap) { (void)heap; }
void parity_flip(struct mymalloc_heap *heap, size_t start, unsigned use) { (void)heap, (void)start, (void)use; }
size_t parity_end(const struct mymalloc_heap *heap) { (void)heap; return 0; }
unsigned parity_at(const struct mymalloc_heap *heap, size_t start) { (void)heap, (void)start; return 0; }
/* clang-format on */

#endif
