/* What is where in an arena. The index answers at once. Without one, the records answer, by a walk
 * that stops at the first damaged record. */
#ifndef MYMALLOC_LAYOUT_H
#define MYMALLOC_LAYOUT_H

#include "format.h"

/* ---- The index, by offset ---- */

/* Macros, since every step uses them, and unoptimised code copies the arguments of each function. */
#define HAS_INDEX(f) ((f)->index_offset != 0)
#define INDEX(f, arena) ((struct index *)(void *)((char *)(arena) + (f)->index_offset))
#define BITMAPS(f, arena) \
    (IS_KNOWN((arena) == (f)->usual_arena) ? (f)->usual_bitmaps : INDEX(f, arena)->bitmaps)
#define WORD_OF(f, offset) ((offset) / (f)->grain / WORD_BITS)
#define BITS_IN(f, arena, word) (INDEX(f, arena)->words + (word)*BITMAPS(f, arena))

/* Whether to look beyond this word. find_far_word() looks at it too, so small code leaves that out. */
#define IS_FAR(f, arena, word) (WANTS_SMALL_CODE || UNLIKELY(BITS_IN(f, arena, word)[EDGES] == 0))

/* The first edge after `start`, which is not the last run's. It may be just past the limit. */
INLINE size_t edge_after(const struct format *f, struct arena *arena, size_t start)
{
    size_t word = WORD_OF(f, start);
    const bit_word later = BITS_IN(f, arena, word)[EDGES] >> start / f->grain % WORD_BITS >> 1;
    if (LIKELY(later != 0)) return start + (1 + lowest_bit(later)) * f->grain;
    word++;
    if (IS_FAR(f, arena, word)) {
        word = find_far_word(INDEX(f, arena), AFTER, word);
        if (word == NONE) return INDEX(f, arena)->last;
    }
    return (word * WORD_BITS + lowest_bit(BITS_IN(f, arena, word)[EDGES])) * f->grain;
}

/* The last edge before `end`, which is a multiple of the grain and not 0. */
INLINE size_t edge_before(const struct format *f, struct arena *arena, size_t end)
{
    size_t word = WORD_OF(f, end);
    const bit_word earlier = BITS_IN(f, arena, word)[EDGES] << ~(end / f->grain) % WORD_BITS << 1;
    if (LIKELY(earlier != 0)) return end + (highest_bit(earlier) - WORD_BITS) * f->grain;
    word--;
    if (IS_FAR(f, arena, word)) word = find_far_word(INDEX(f, arena), BEFORE, word);
    return (word * WORD_BITS + highest_bit(BITS_IN(f, arena, word)[EDGES])) * f->grain;
}

/* ---- With or without an index ---- */

/* Where the hole at `start` ends, by its record; 0 if that is not a hole's, or is damaged. */
INLINE size_t end_of_hole(const struct format *f, struct arena *arena, size_t start)
{
    return f->read_is_free(arena, start) ? f->read_end(arena, start) : 0;
}

/* Whether a run starts at `start`, where a block does or a run that is not the last. */
INLINE bool is_vacant(const struct format *f, struct arena *arena, size_t start)
{
    if (!HAS_INDEX(f) || BITMAPS(f, arena) == 1) return end_of_hole(f, arena, start) != 0;
    return has_bit(BITS_IN(f, arena, WORD_OF(f, start))[VACANT], start / f->grain);
}

/* The same for any block or run. With an index there is always a last run, if only an empty one. */
INLINE bool is_run(const struct format *f, struct arena *arena, size_t start)
{
    if (HAS_INDEX(f)) return start == INDEX(f, arena)->last || is_vacant(f, arena, start);
    return start < arena->limit && is_vacant(f, arena, start);
}

/* The end of the block at `start`, which is not a run; `start` itself if that can't be known. */
INLINE size_t end_of_block(const struct format *f, struct arena *arena, size_t start)
{
    if (HAS_INDEX(f)) return at_most(edge_after(f, arena, start), arena->limit);
    const size_t end = f->read_end(arena, start);
    return end != 0 ? end : start;
}

INLINE size_t end_of_run(const struct format *f, struct arena *arena, size_t start)
{
    if (HAS_INDEX(f))
        return start >= INDEX(f, arena)->last ? arena->limit : edge_after(f, arena, start);
    size_t end = start;
    for (size_t next; end < arena->limit && (next = end_of_hole(f, arena, end)) != 0;) end = next;
    return end;
}

/* The start of the block or run that covers `offset`, or NONE if a damaged record is in the way.
 * Without an index, a run's later holes count as runs too. */
INLINE size_t start_of(const struct format *f, struct arena *arena, size_t offset)
{
    if (HAS_INDEX(f)) {
        const size_t last = INDEX(f, arena)->last;
        return offset >= last ? last : edge_before(f, arena, offset - offset % f->grain + f->grain);
    }
    for (size_t start = 0, end; (end = f->read_end(arena, start)) != 0; start = end)
        if (offset < end) return start;
    return NONE;
}

/* The start of the run before the block at `end`, or `end` itself if there is none. */
INLINE size_t run_before(const struct format *f, struct arena *arena, size_t end)
{
    if (HAS_INDEX(f)) {
        if (end == 0) return end;
        const size_t before = edge_before(f, arena, end);
        return is_vacant(f, arena, before) ? before : end;
    }
    size_t start = 0;
    for (size_t at = 0, next; at < end; at = next) {
        if ((next = f->read_end(arena, at)) == 0) return end;
        if (!f->read_is_free(arena, at)) start = next;
    }
    return start;
}

/* The offset of the block whose payload is at `pointer`. A wild pointer gives a wild offset. */
INLINE uintptr_t offset_of_payload(const struct format *f, struct arena *arena, const void *pointer)
{
    return (uintptr_t)pointer - (uintptr_t)arena->base - f->header;
}

/* The end of the block that starts at `offset`, which may be any number; 0 if none does, or it is
 * free. The bytes there are not believed, since a payload can hold anything. */
INLINE size_t prove_block(const struct format *f, struct arena *arena, uintptr_t offset)
{
    const size_t start = (size_t)offset;
    if (!HAS_INDEX(f)) {
        if (offset >= arena->limit) return 0;
        size_t at = 0, end = 0;
        while ((end = f->read_end(arena, at)) != 0 && end <= start) at = end;
        return at == start && !f->read_is_free(arena, start) ? end : 0;
    }
    if (UNLIKELY(offset >= INDEX(f, arena)->last || start % f->grain != 0)) return 0;
    if (UNLIKELY(!has_bit(BITS_IN(f, arena, WORD_OF(f, start))[EDGES], start / f->grain))) return 0;
    if (UNLIKELY(is_vacant(f, arena, start))) return 0;
    const size_t end = end_of_block(f, arena, start);
    ASSUME(end != 0);
    return end;
}

#endif
