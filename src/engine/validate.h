/* What is where in an arena: whether a pointer is a live block, and which neighbours are holes.
 *
 * With an index the answer is a bit test. Without one, the walk from the front stops at the first
 * record that is damaged.
 */
#ifndef MYMALLOC_VALIDATE_H
#define MYMALLOC_VALIDATE_H

#include "format.h"

/* ---- Pointers ---- */

/* The blocks that start from `at` to the end of its segment; bit 0 stands for `at`. */
HOT uint64_t starts_from(const struct format *f, struct arena *arena, size_t at)
{
    return f->starts_in(arena, segment_of(f, at)) >> at / f->grain % 64;
}

/* The block that covers `offset`, or NONE if a damaged record bars the way to it. */
HOT size_t block_holding(const struct format *f, struct arena *arena, size_t offset)
{
    if (f->guide != NULL) {
        offset -= offset % f->grain;
        return (starts_from(f, arena, offset) & 1) != 0 ? offset : f->previous(arena, offset);
    }
    for (size_t at = 0, span = 0; (span = f->sound_span(arena, at)) != 0; at += span)
        if (offset - at < span) return at;
    return NONE;
}

HOT bool is_block(const struct format *f, struct arena *arena, uintptr_t offset)
{
    if (offset >= arena->limit) return false;
    if (f->guide == NULL) return block_holding(f, arena, (size_t)offset) == offset;
    return offset % f->grain == 0 && (starts_from(f, arena, (size_t)offset) & 1) != 0;
}

/* Whether `pointer` is the payload of a live block, `*at`. Payloads are never consulted. */
HOT bool is_live(const struct format *f, struct arena *arena, const void *pointer, size_t *at)
{
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)arena->base;
    *at = (size_t)offset;
    return is_block(f, arena, offset) && !f->is_free(arena, *at);
}

enum verdict { FREED, INTERIOR, FOREIGN, UNREADABLE };

/* What a pointer that is not live points into; `*at` gets the block, for the first two. */
HOT enum verdict judge(const struct format *f, struct arena *arena, const void *pointer, size_t *at)
{
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)arena->base + f->header;
    if (offset >= arena->limit) return FOREIGN;
    *at = block_holding(f, arena, (size_t)offset);
    return *at == NONE ? UNREADABLE : f->is_free(arena, *at) ? FREED : INTERIOR;
}

/* ---- Neighbours ---- */

HOT bool seems_free(const struct format *f, struct arena *arena, size_t at)
{
    return at < arena->limit && f->is_free(arena, at);
}

/* The span of the hole at `at`, or 0 if there is none. */
HOT size_t hole_at(const struct format *f, struct arena *arena, size_t at)
{
    return seems_free(f, arena, at) ? f->sound_span(arena, at) : 0;
}

/* The hole just before `at`, or NONE. */
HOT size_t hole_before(const struct format *f, struct arena *arena, size_t at)
{
    if (at <= (f->guide != NULL ? f->guide(arena)->lowest : 0)) return NONE;
    const size_t before =
        f->guide != NULL ? f->previous(arena, at) : block_holding(f, arena, at - 1);
    return (f->guide != NULL || before != NONE) && f->is_free(arena, before) ? before : NONE;
}

#endif
