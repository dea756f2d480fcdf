/* The packed format as the engine sees it: 3-byte headers, vouched for by the index. */
#ifndef MYMALLOC_PACKED_H
#define MYMALLOC_PACKED_H

#include "header.h"
#include "starts.h"

INLINE size_t packed_span(struct arena *arena, size_t at) { return read_span(heap_of(arena), at); }

INLINE bool packed_is_free(struct arena *arena, size_t at)
{
    return read_use(heap_of(arena), at) == FREE;
}

/* With the index a header is proved. Without it, all we can ask is that it be possible. */
HOT bool header_is_sound(struct mymalloc_heap *heap, size_t at, size_t span)
{
    const size_t limit = heap->arena.limit;
    if (!MYMALLOC_INDEX) {
        const size_t rest = limit - at;
        return span > HEADER && (span == rest || (span % GRAIN == 0 && span < rest - HEADER));
    }
    struct index *index = index_of(heap);
    if (at == index->guide.tail ? span == limit - at && read_use(heap, at) == FREE
                                : is_start(index, at) && span == indexed_span(index, at, limit))
        return true;
    if (at < index->suspect) index->suspect = at;
    return false;
}

INLINE bool packed_is_sound(struct arena *arena, size_t at, size_t span)
{
    return header_is_sound(heap_of(arena), at, span);
}

INLINE bool packed_cut(struct arena *arena, size_t at, size_t keep, size_t rest)
{
    struct mymalloc_heap *heap = heap_of(arena);
    write_span(heap, at, keep);
    write_span(heap, at + keep, rest);
    write_use(heap, at + keep, FREE);
    if (MYMALLOC_INDEX) add_start(index_of(heap), at + keep);
    return true;
}

INLINE void packed_join(struct arena *arena, size_t at, size_t next, size_t span)
{
    write_span(heap_of(arena), at, span);
    if (MYMALLOC_INDEX) remove_start(index_of(heap_of(arena)), next);
}

INLINE void packed_mark(struct arena *arena, size_t at, unsigned use)
{
    write_use(heap_of(arena), at, use);
}

INLINE struct guide *packed_guide(struct arena *arena) { return &index_of(heap_of(arena))->guide; }

INLINE size_t packed_holder(struct arena *arena, size_t offset)
{
    return start_before(index_of(heap_of(arena)), offset);
}

INLINE size_t packed_first_in(struct arena *arena, size_t segment)
{
    return first_start_in(index_of(heap_of(arena)), segment);
}

static const struct format packed = {
    .header = HEADER,
    .grain = GRAIN,
    .align = ALIGN,
    .small = SMALL_NEED,
    .eager = false,
    .span = packed_span,
    .is_free = packed_is_free,
    .is_sound = packed_is_sound,
    .next_hole = NULL,
    .cut = packed_cut,
    .join = packed_join,
    .mark = packed_mark,
    .guide = MYMALLOC_INDEX ? packed_guide : NULL,
    .holder = MYMALLOC_INDEX ? packed_holder : NULL,
    .first_in = MYMALLOC_INDEX ? packed_first_in : NULL,
};

HOT bool is_intact(struct mymalloc_heap *heap, size_t at)
{
    return header_is_sound(heap, at, read_span(heap, at));
}

/* The span to walk by, whatever an overrun has done; 0 if that can't be known. */
INLINE size_t true_span(struct mymalloc_heap *heap, size_t at)
{
    if (MYMALLOC_INDEX) return indexed_span(index_of(heap), at, heap->arena.limit);
    return is_intact(heap, at) ? read_span(heap, at) : 0;
}

/* Gives a block back to the engine. */
HOT void release_block(struct mymalloc_heap *heap, size_t at, size_t span)
{
    if (MYMALLOC_INDEX) index_of(heap)->used -= span;
    release(&packed, &heap->arena, at, span);
}

#endif
