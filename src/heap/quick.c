/* Quick lists: with MYMALLOC_QUICK, a freed small block is held for the next request of its span.
 *
 * A block's link lies in its payload, where a stale write can reach it, so every link is validated
 * before it is followed. A list with a bad link is dropped. Its blocks are still marked as held, and
 * quick_empty() finds them by that. A link is its block's offset plus HEADER, so that 0 ends a list.
 */
#include "heap.h"

/* A heap's lists. Without the flag there are none, and every function below returns at once. */
#if MYMALLOC_QUICK
#define LISTS_OF(heap) (&(heap)->quick)
#else
#define LISTS_OF(heap) ((void)(heap), (struct quick_lists *)NULL)
#endif

NOINLINE static void merge_unlisted(struct mymalloc_heap *heap, struct extent block)
{
    (void)heap_merge(heap, block);
}

void quick_free(struct mymalloc_heap *heap, struct extent block)
{
    if (!MYMALLOC_QUICK) return;
    const size_t span = span_of(block);
    if (UNLIKELY(span > QUICK_SPAN || span % GRAIN != 0)) {
        merge_unlisted(heap, block);
        return;
    }
    struct quick_lists *lists = LISTS_OF(heap);
    unsigned char *payload = payload_at(heap, block.start);
    const uint32_t link = lists->heads[span / GRAIN - 1];
    lists->heads[span / GRAIN - 1] = (uint32_t)(block.start + HEADER);
    lists->bytes += (uint32_t)span;
    heap_hold(heap, block.start);
    copy_hidden(payload, &link, sizeof link);
}

/* Takes the first block off a list. To the index it is then live. */
INLINE bool pop_list(struct mymalloc_heap *heap, size_t span, struct extent *block)
{
    struct quick_lists *lists = LISTS_OF(heap);
    const size_t start = (size_t)lists->heads[span / GRAIN - 1] - HEADER;
    if (UNLIKELY(!index_is_held(&heap->index, start, start + span))) return false;
    index_set_held(&heap->index, start, false);
    copy_hidden(&lists->heads[span / GRAIN - 1], payload_at(heap, start), sizeof(uint32_t));
    lists->bytes -= (uint32_t)span;
    *block = extent_of(start, start + span);
    return true;
}

bool quick_take(struct mymalloc_heap *heap, size_t need, struct extent *block)
{
    if (!MYMALLOC_QUICK) return false;
    const size_t span = span_for(need);
    return LIKELY(span <= QUICK_SPAN) && pop_list(heap, span, block);
}

size_t quick_bytes(const struct mymalloc_heap *heap)
{
    return MYMALLOC_QUICK ? (size_t)LISTS_OF(heap)->bytes : 0;
}

/* Finds and merges the blocks of the lists that were dropped. */
static void merge_strays(struct mymalloc_heap *heap)
{
    for (size_t start = 0; quick_bytes(heap) != 0 && start < limit_of(heap);) {
        const struct extent block = extent_of(start, index_end(&heap->index, start));
        if (is_empty(block)) return;
        start = block.end;
        if (!index_is_held(&heap->index, block.start, block.end)) continue;
        LISTS_OF(heap)->bytes -= (uint32_t)SMALLER(span_of(block), quick_bytes(heap));
        start = heap_merge_held(heap, block);
    }
}

NOINLINE static void merge_lists(struct mymalloc_heap *heap)
{
    for (size_t span = GRAIN; MYMALLOC_QUICK && span <= QUICK_SPAN; span += GRAIN) {
        for (struct extent block; pop_list(heap, span, &block);) (void)heap_merge(heap, block);
        LISTS_OF(heap)->heads[span / GRAIN - 1] = 0;
    }
    merge_strays(heap);
}

bool quick_empty(struct mymalloc_heap *heap)
{
    const size_t before = quick_bytes(heap);
    if (before != 0) merge_lists(heap);
    return quick_bytes(heap) != before;
}

/* When sizes drift, old lists would let the heap creep upwards. So a request may start in memory that was
 * never used only while they hold at most 4 KiB plus a sixteenth of what lies below. */
bool quick_is_hoarding(struct mymalloc_heap *heap, struct extent wanted)
{
    if (!MYMALLOC_QUICK || wanted.start < LISTS_OF(heap)->top) return false;
    if (LISTS_OF(heap)->bytes > 4096 + wanted.start / 16) return true;
    LISTS_OF(heap)->top = (uint32_t)wanted.end;
    return false;
}

void quick_clear(struct mymalloc_heap *heap)
{
    if (MYMALLOC_QUICK) fill_bytes(LISTS_OF(heap), 0, sizeof(struct quick_lists));
}
