#include "heap.h"

#if MYMALLOC_QUICK

/* A link is one more than its block's offset in grains, so that 0 ends a list. */

bool quick_add(struct mymalloc_heap *heap, struct extent block)
{
    const size_t span = span_of(block);
    if (UNLIKELY(span > QUICK_SPAN || span % GRAIN != 0)) return false;
    uint32_t *head = &heap->quick_heads[span / GRAIN - 1], link = *head;
    *head = (uint32_t)(block.start / GRAIN + 1);
    heap->quick_bytes += (uint32_t)span;
    heap_hold(heap, block.start);
    copy_hidden(payload_at(heap, block.start), &link, sizeof link);
    return true;
}

INLINE bool pop_list(struct mymalloc_heap *heap, size_t span, struct extent *block)
{
    uint32_t *head = &heap->quick_heads[span / GRAIN - 1], link = 0;
    const size_t start = ((size_t)*head - 1) * GRAIN;
    const size_t end = index_validate(&heap->index, start, STATE_HELD);
    if (UNLIKELY(end == 0 || end != start + span)) return false;
    copy_hidden(&link, payload_at(heap, start), sizeof link);
    index_set_held(&heap->index, start, false);
    *head = link;
    heap->quick_bytes -= (uint32_t)span;
    *block = extent_of(start, end);
    return true;
}

bool quick_take(struct mymalloc_heap *heap, size_t need, struct extent *block)
{
    const size_t span = span_for(need);
    return !UNLIKELY(span > QUICK_SPAN) && pop_list(heap, span, block);
}

size_t quick_bytes(const struct mymalloc_heap *heap) { return (size_t)heap->quick_bytes; }

/* Finds the blocks of the lists that were dropped. */
static void merge_strays(struct mymalloc_heap *heap)
{
    for (size_t start = 0; heap->quick_bytes != 0 && start < limit_of(heap);) {
        const struct extent block = extent_of(start, index_end(&heap->index, start));
        if (is_empty(block)) return;
        start = block.end;
        if (index_validate(&heap->index, block.start, STATE_HELD) == 0) continue;
        heap->quick_bytes -= (uint32_t)SMALLER(span_of(block), heap->quick_bytes);
        start = heap_merge(heap, block);
    }
}

RARE bool quick_empty(struct mymalloc_heap *heap)
{
    const uint32_t before = heap->quick_bytes;
    for (size_t span = GRAIN; before != 0 && span <= QUICK_SPAN; span += GRAIN) {
        for (struct extent block; pop_list(heap, span, &block);) (void)heap_merge(heap, block);
        heap->quick_heads[span / GRAIN - 1] = 0;
    }
    merge_strays(heap);
    return heap->quick_bytes != before;
}

/* When sizes drift, old lists would let the heap creep upwards. */
bool quick_is_hoarding(struct mymalloc_heap *heap, struct extent wanted)
{
    if (wanted.start < heap->quick_top) return false;
    if (heap->quick_bytes > 4096 + wanted.start / 16) return true;
    heap->quick_top = (uint32_t)wanted.end;
    return false;
}

void quick_clear(struct mymalloc_heap *heap)
{
    fill_bytes(heap->quick_heads, 0, sizeof heap->quick_heads);
    heap->quick_bytes = heap->quick_top = 0;
}

#else

/* clang-format off */
bool quick_add(struct mymalloc_heap *heap, struct extent block) { (void)heap, (void)block; return false; }
bool quick_take(struct mymalloc_heap *heap, size_t need, struct extent *block) { (void)heap, (void)need, (void)block; return false; }
size_t quick_bytes(const struct mymalloc_heap *heap) { (void)heap; return 0; }
bool quick_is_hoarding(struct mymalloc_heap *heap, struct extent wanted) { (void)heap, (void)wanted; return false; }
bool quick_empty(struct mymalloc_heap *heap) { (void)heap; return false; }
void quick_clear(struct mymalloc_heap *heap) { (void)heap; }
/* clang-format on */

#endif
