/* Quick lists: with MYMALLOC_QUICK, a freed small block waits for the next request of its span.
 *
 * To the engine such a block is still live. Its link lies in its payload, where a stale write can
 * reach it, so every link is proved before it is used. A list with a bad link is dropped; its
 * blocks are still marked CACHED, and the next flush finds them by that.
 */
#ifndef MYMALLOC_QUICK_H
#define MYMALLOC_QUICK_H

#include "packed.h"

enum {
    QUICK_LEAST = 5, /* the smallest payload: room for a link, rounded */
    QUICK_FLOOR = 4096
};

HOT bool is_cached(struct mymalloc_heap *heap, size_t at)
{
    return MYMALLOC_QUICK && read_use(heap, at) == CACHED;
}

/* The last block may have a span that no list is for, and a doubtful one may be misaligned. */
HOT bool can_cache(struct mymalloc_heap *heap, size_t at, size_t span)
{
    return MYMALLOC_QUICK && span <= QUICK_SPAN && span % GRAIN == 0 &&
           read_use(heap, at) != DOUBTFUL;
}

/* `span` is a multiple of GRAIN, so where that is a link's size this is one addition. */
HOT uint32_t *head_for(struct mymalloc_heap *heap, size_t span)
{
    void *head = (unsigned char *)quick_of(heap)->heads + (GRAIN == 4 ? span : span / GRAIN * 4);
    return (uint32_t *)head;
}

HOT void quick_push(struct mymalloc_heap *heap, unsigned char *payload, size_t at, size_t span)
{
    const uint32_t link = *head_for(heap, span);
    *head_for(heap, span) = (uint32_t)(at / GRAIN);
    quick_of(heap)->bytes += span;
    set_use_before(payload, CACHED);
    copy_hidden(payload, &link, sizeof link);
}

/* The first block on the list for `span`, or NONE. The caller must change its use byte. */
HOT size_t quick_pop(struct mymalloc_heap *heap, size_t span)
{
    const uint64_t offset = (uint64_t)*head_for(heap, span) * GRAIN;
    const size_t at = (size_t)offset;
    if (offset >= heap->arena.limit || !is_block(&packed, &heap->arena, at)) return NONE;
    if (!is_cached(heap, at) || read_span(heap, at) != span) return NONE;
    uint32_t link = 0;
    copy_hidden(&link, payload_at(heap, at), sizeof link);
    *head_for(heap, span) = link;
    quick_of(heap)->bytes -= span;
    return at;
}

/* Gives every listed block back to the engine. False if there were none. */
APART bool quick_flush(struct mymalloc_heap *heap)
{
    struct quick *quick = quick_of(heap);
    if (quick->bytes == 0) return false;
    for (size_t span = GRAIN; span <= QUICK_SPAN; span += GRAIN) {
        for (size_t at = 0; (at = quick_pop(heap, span)) != NONE;)
            if (is_intact(heap, at)) release_block(heap, at, span);
        *head_for(heap, span) = END_OF_LIST;
    }
    for (size_t at = 0; quick->bytes != 0 && at < heap->arena.limit;) {
        if (is_cached(heap, at) && is_intact(heap, at))
            release_block(heap, at, true_span(heap, at));
        const size_t span = true_span(heap, at);
        if (span == 0) break;
        at += span;
    }
    quick->bytes = 0;
    return true;
}

/* Whether to flush rather than take `hole`. When sizes drift, old lists would let the heap creep,
 * so it grows only while they hold less than QUICK_FLOOR plus a sixteenth of it. */
HOT bool quick_is_hoarding(struct mymalloc_heap *heap, struct piece hole)
{
    return hole.at + hole.span == heap->arena.limit &&
           quick_of(heap)->bytes > QUICK_FLOOR + hole.at / 16;
}

#endif
