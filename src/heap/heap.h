/* malloc and free on a packed heap. Callers hold the lock.
 *
 * These either succeed or change nothing that a client can see; diagnose.h says why they failed.
 */
#ifndef MYMALLOC_HEAP_H
#define MYMALLOC_HEAP_H

#include "ledger.h"
#include "quick.h"

/* An over-aligned request looks at this many holes before it asks for one that can't miss. */
enum { ALIGNED_TRIES = 16 };

/* `size` is at most the heap's limit, so no sum here overflows. */
HOT size_t need_for(size_t size)
{
    const size_t least = MYMALLOC_QUICK ? QUICK_LEAST : 1;
    return HEADER + (size < least ? least : size);
}

/* Cuts a block from the front of a hole. */
HOT struct piece carve(struct mymalloc_heap *heap, struct piece hole, size_t need)
{
    const size_t span = span_taken(&packed, hole.span, need);
    if (MYMALLOC_INDEX) index_of(heap)->used += span;
    if (hole.at + hole.span == heap->arena.limit) note_reach(heap, hole.at + need);
    split(&packed, &heap->arena, hole, span);
    return piece_of(hole.at, span);
}

APART struct piece after_lead(struct mymalloc_heap *heap, struct piece hole, size_t lead)
{
    return lead == 0 ? hole : skip_lead(&packed, &heap->arena, hole, lead);
}

APART struct piece find_hole(struct mymalloc_heap *heap, size_t from, size_t need)
{
    return first_fit(&packed, &heap->arena, from, need);
}

APART size_t merge_holes(struct mymalloc_heap *heap, struct piece first)
{
    return merge_run(&packed, &heap->arena, first.at, first.span);
}

HOT struct piece take_cached(struct mymalloc_heap *heap, size_t need)
{
    const size_t span = span_for(&packed, need);
    return piece_of(MYMALLOC_QUICK && span <= QUICK_SPAN ? quick_pop(heap, span) : NONE, span);
}

APART struct piece take_any(struct mymalloc_heap *heap, size_t need)
{
    const struct piece cached = take_cached(heap, need);
    if (cached.at != NONE) return cached;
    struct piece hole = find_hole(heap, 0, need);
    if (MYMALLOC_QUICK && hole.at != NONE && quick_is_hoarding(heap, hole)) {
        /* A heap without room for this would fail first, and the run could go another way. */
        note_reach(heap, hole.at + lead_for(&packed, hole.at, need) + need);
        quick_flush(heap);
        hole = find_hole(heap, 0, need);
    }
    if (hole.at == NONE) return hole;
    return carve(heap, after_lead(heap, hole, lead_for(&packed, hole.at, need)), need);
}

/* The bytes skipped for alignment become a hole, which is there for others at once. */
INLINE struct piece take_aligned(struct mymalloc_heap *heap, size_t need, size_t align)
{
    if (align <= align_for(&packed, need)) return take_any(heap, need);
    if (MYMALLOC_QUICK) quick_flush(heap); /* no list would serve the next such request */
    size_t from = 0;
    for (int tries = 0; from < heap->arena.limit; tries++) {
        const size_t asked = tries < ALIGNED_TRIES ? need : need + align + HEADER;
        if (asked > heap->arena.limit) break;
        struct piece hole = find_hole(heap, from, asked);
        if (hole.at == NONE) break;
        hole.span = merge_holes(heap, hole);
        size_t lead = padding((size_t)(uintptr_t)heap->arena.base + hole.at, align);
        while (lead != 0 && lead <= HEADER) lead += align;
        if (lead + need <= hole.span) {
            note_reach(heap, hole.at + asked + (asked > need ? ALIGN : 0));
            return carve(heap, after_lead(heap, hole, lead), need);
        }
        from = hole.at + hole.span;
    }
    return piece_of(NONE, 0);
}

HOT void *open_block(struct mymalloc_heap *heap, struct piece block, size_t size, unsigned site)
{
    expose_in(heap, block.at, block.at + (MYMALLOC_LEAN ? block.span - HEADER : size));
    return hand_out(heap, block.at, block.span, size, site);
}

/* A client's pointer, proved to be a live block that nothing has overrun. */
struct proved {
    size_t at, span, size;
};

HOT bool prove(struct mymalloc_heap *heap, const void *pointer, struct proved *block)
{
    struct arena *arena = &heap->arena;
    if (!is_live(&packed, arena, pointer, &block->at) || is_cached(heap, block->at)) return false;
    if ((block->span = packed_sound_span(arena, block->at)) == 0) return false;
    block->size = checked_size(heap, block->at, block->span);
    return MYMALLOC_LEAN || block->size != NONE;
}

HOT void heap_free(struct mymalloc_heap *heap, struct proved block)
{
    count_out(heap, block.size);
    hide_in(heap, block.at, block.at + block.span);
    if (can_cache(heap, block.at, block.span))
        quick_push(heap, payload_at(heap, block.at), block.at, block.span);
    else
        release_block(heap, block.at, block.span);
}

#endif
