/* What is where in an arena. The index answers at once. Without one, the records answer, by a walk
 * that stops at the first damaged record. */
#ifndef MYMALLOC_LAYOUT_H
#define MYMALLOC_LAYOUT_H

#include "format.h"

/* ---- The index, by offset ---- */

INLINE size_t word_of(const struct format *f, size_t offset)
{
    return offset / f->grain / WORD_BITS;
}

INLINE bit_word *bits_in(const struct format *f, struct arena *arena, size_t word)
{
    return &f->index(arena)->words[word * f->bitmaps(arena)];
}

/* The first edge after `start`, which is not the last run's. It may be just past the limit. */
INLINE size_t edge_after(const struct format *f, struct arena *arena, size_t start)
{
    size_t word = word_of(f, start);
    const bit_word later = bits_in(f, arena, word)[EDGES] >> start / f->grain % WORD_BITS >> 1;
    if (!UNLIKELY(later == 0)) return start + (1 + lowest_bit(later)) * f->grain;
    if (UNLIKELY(bits_in(f, arena, ++word)[EDGES] == 0)) {
        word = find_far_word(f->index(arena), AFTER, word);
        if (word == NONE) return f->index(arena)->last;
    }
    return (word * WORD_BITS + lowest_bit(bits_in(f, arena, word)[EDGES])) * f->grain;
}

/* The last edge before `end`, which is a multiple of the grain and not 0. */
INLINE size_t edge_before(const struct format *f, struct arena *arena, size_t end)
{
    size_t word = word_of(f, end);
    const bit_word earlier = bits_in(f, arena, word)[EDGES] << ~(end / f->grain) % WORD_BITS << 1;
    if (!UNLIKELY(earlier == 0)) return end + (highest_bit(earlier) - WORD_BITS) * f->grain;
    if (UNLIKELY(bits_in(f, arena, --word)[EDGES] == 0))
        word = find_far_word(f->index(arena), BEFORE, word);
    return (word * WORD_BITS + highest_bit(bits_in(f, arena, word)[EDGES])) * f->grain;
}

/* ---- With or without an index ---- */

/* Whether a run starts at `start`, where a block does or a run that is not the last. */
INLINE bool is_vacant(const struct format *f, struct arena *arena, size_t start)
{
    if (f->index == NULL || f->bitmaps(arena) == 1) return f->read(arena, start).is_free;
    return has_bit(bits_in(f, arena, word_of(f, start))[VACANT], start / f->grain);
}

/* The same for any block or run. With an index there is always a last run, if only an empty one. */
INLINE bool is_run(const struct format *f, struct arena *arena, size_t start)
{
    if (f->index != NULL) return start == f->index(arena)->last || is_vacant(f, arena, start);
    return start < arena->limit && is_vacant(f, arena, start);
}

/* The end of the block at `start`, which is not a run; `start` itself if that can't be known. */
INLINE size_t end_of_block(const struct format *f, struct arena *arena, size_t start)
{
    if (f->index == NULL) return start + f->read(arena, start).span;
    return at_most(edge_after(f, arena, start), arena->limit);
}

INLINE size_t end_of_run(const struct format *f, struct arena *arena, size_t start)
{
    if (f->index != NULL)
        return start == f->index(arena)->last ? arena->limit : edge_after(f, arena, start);
    size_t end = start;
    for (struct record hole; end < arena->limit && (hole = f->read(arena, end)).is_free;)
        end += hole.span;
    return end;
}

/* The start of the block or run that covers `offset`, or NONE if a damaged record is in the way.
 * Without an index, a run's later holes count as runs too. */
INLINE size_t start_of(const struct format *f, struct arena *arena, size_t offset)
{
    if (f->index != NULL) {
        const size_t last = f->index(arena)->last;
        return offset >= last ? last : edge_before(f, arena, offset - offset % f->grain + f->grain);
    }
    for (size_t start = 0, span = 0; (span = f->read(arena, start).span) != 0; start += span)
        if (offset - start < span) return start;
    return NONE;
}

/* The start of the run before the block at `end`, or `end` itself if there is none. */
INLINE size_t run_before(const struct format *f, struct arena *arena, size_t end)
{
    if (f->index != NULL) {
        if (end == 0) return end;
        const size_t before = edge_before(f, arena, end);
        return is_vacant(f, arena, before) ? before : end;
    }
    size_t start = 0;
    for (size_t at = 0; at < end;) {
        const struct record record = f->read(arena, at);
        if (record.span == 0) return end;
        at += record.span;
        if (!record.is_free) start = at;
    }
    return start;
}

/* The offset of the block whose payload is at `pointer`. A wild pointer gives a wild offset. */
INLINE uintptr_t offset_of_payload(const struct format *f, struct arena *arena, const void *pointer)
{
    return (uintptr_t)pointer - (uintptr_t)arena->base - f->header;
}

/* Whether a block that is not free starts at `offset`, which may be any number. The bytes there
 * are not believed, since a payload can hold anything. */
INLINE bool is_block(const struct format *f, struct arena *arena, uintptr_t offset)
{
    const size_t start = (size_t)offset;
    if (f->index == NULL) {
        if (offset >= arena->limit || start_of(f, arena, start) != start) return false;
    } else {
        if (UNLIKELY(offset >= f->index(arena)->last || start % f->grain != 0)) return false;
        if (UNLIKELY(!has_bit(bits_in(f, arena, word_of(f, start))[EDGES], start / f->grain)))
            return false;
    }
    return !is_vacant(f, arena, start);
}

#endif
