/* The packed format as the engine sees it: 3-byte headers, vouched for by the index. */
#ifndef MYMALLOC_PACKED_H
#define MYMALLOC_PACKED_H

#include "header.h"
#include "starts.h"

OPERATION bool packed_is_free(struct arena *arena, size_t at)
{
    return read_use(heap_of(arena), at) == FREE;
}

OPERATION size_t packed_rough_span(struct arena *arena, size_t at)
{
    return read_span(heap_of(arena), at);
}

/* With the index a header is proved. Without it, all we can ask is that it be possible. */
OPERATION size_t packed_sound_span(struct arena *arena, size_t at)
{
    struct mymalloc_heap *heap = heap_of(arena);
    if (!MYMALLOC_INDEX) {
        const size_t span = read_span(heap, at), rest = arena->limit - at;
        const bool possible = span == rest || (span % GRAIN == 0 && span < rest - HEADER);
        return possible && (GRAIN > HEADER || span > HEADER) ? span : 0;
    }
    struct index *index = index_of(heap);
    const size_t span = indexed_span(index, at, arena->limit);
    const bool agrees = size_before(payload_at(heap, at)) == size_for(span);
    if (agrees && (at != index->guide.tail || read_use(heap, at) == FREE)) return span;
    if (at < index->suspect) index->suspect = at;
    return 0;
}

OPERATION bool packed_cut(struct arena *arena, size_t at, size_t keep, size_t rest)
{
    struct mymalloc_heap *heap = heap_of(arena);
    if (MYMALLOC_INDEX) flip_start(index_of(heap), at + keep);
    write_span(heap, at, keep);
    write_span(heap, at + keep, rest);
    write_use(heap, at + keep, FREE);
    return true;
}

OPERATION void packed_join(struct arena *arena, size_t at, size_t next, size_t span)
{
    if (MYMALLOC_INDEX) flip_start(index_of(heap_of(arena)), next);
    write_span(heap_of(arena), at, span);
}

OPERATION void packed_set_free(struct arena *arena, size_t at, bool is_free)
{
    write_use(heap_of(arena), at, is_free ? FREE : UNKNOWN_SITE);
}

OPERATION struct guide *packed_guide(struct arena *arena)
{
    return &index_of(heap_of(arena))->guide;
}

OPERATION uint64_t packed_starts_in(struct arena *arena, size_t segment)
{
    return index_of(heap_of(arena))->starts[segment];
}

OPERATION size_t packed_previous(struct arena *arena, size_t offset)
{
    return start_before(index_of(heap_of(arena)), offset);
}

#define PACKED_FORMAT(sound)                                                                    \
    {                                                                                           \
        .header = HEADER, .grain = GRAIN, .align = ALIGN, .small = SMALL_NEED, .eager = false,  \
        .is_free = packed_is_free, .rough_span = packed_rough_span, .sound_span = (sound),      \
        .next_hole = NULL, .cut = packed_cut, .join = packed_join, .set_free = packed_set_free, \
        .guide = MYMALLOC_INDEX ? packed_guide : NULL,                                          \
        .starts_in = MYMALLOC_INDEX ? packed_starts_in : NULL,                                  \
        .previous = MYMALLOC_INDEX ? packed_previous : NULL,                                    \
    }

static const struct format packed = PACKED_FORMAT(packed_sound_span);

/* ---- For paths that need not be fast ---- */

APART bool is_intact(struct mymalloc_heap *heap, size_t at)
{
    return packed_sound_span(&heap->arena, at) != 0;
}

/* The span to walk by, whatever an overrun has done; 0 if that can't be known. */
APART size_t true_span(struct mymalloc_heap *heap, size_t at)
{
    if (MYMALLOC_INDEX) return indexed_span(index_of(heap), at, heap->arena.limit);
    return packed_sound_span(&heap->arena, at);
}

APART size_t holder_of(struct mymalloc_heap *heap, size_t offset)
{
    return block_holding(&packed, &heap->arena, offset);
}

APART void release_block(struct mymalloc_heap *heap, size_t at, size_t span)
{
    if (MYMALLOC_INDEX) index_of(heap)->used -= span;
    release(&packed, &heap->arena, at, span);
}

#endif
