/* Finds overruns, says whose they are, and mends the headers that they broke.
 *
 * The index gives a damaged header its size back. Whether it was a hole is harder, and a wrong
 * "yes" would hand out a live block, so it takes more: the block is the tail, or the live blocks
 * with intact headers already add up to all the memory in use. Otherwise the block is kept.
 * Without the index a damaged header can't be mended, and nothing beyond it is reached again.
 */
#ifndef MYMALLOC_DAMAGE_H
#define MYMALLOC_DAMAGE_H

#include "survey.h"

enum finding { NOTHING, MENDED, BEYOND_MENDING };

/* Whether the damage stopped short of a use byte that a live block could have. */
INLINE bool is_plainly_live(struct mymalloc_heap *heap, size_t at, size_t span)
{
    const bool possible = origin_of(heap, at).file != NULL || is_cached(heap, at) ||
                          (read_use(heap, at) & ~(unsigned)HAS_SLACK) == UNKNOWN_SITE;
    return possible && at != index_of(heap)->guide.tail && high_byte_intact(heap, at, span);
}

/* The spans of the live blocks with intact headers and, if `or_damaged`, of all the damaged. */
INLINE size_t count_used(struct mymalloc_heap *heap, bool or_damaged)
{
    size_t used = 0;
    for (size_t at = 0, span = 0; at < index_of(heap)->guide.tail; at += span) {
        span = true_span(heap, at);
        if (is_intact(heap, at) ? read_use(heap, at) != FREE : or_damaged) used += span;
    }
    return used;
}

/* Rewrites the damaged headers from `at` up to the next intact one. It walks the whole heap unless
 * that is one header, of the tail or of a plainly live block. */
COLD void mend_headers(struct mymalloc_heap *heap, size_t at)
{
    struct index *index = index_of(heap);
    size_t span = true_span(heap, at);
    const bool alone = at + span == heap->arena.limit || is_intact(heap, at + span);
    const bool plain = at == index->guide.tail || (alone && is_plainly_live(heap, at, span));
    const bool all_holes = !plain && count_used(heap, false) == index->used;
    for (; at < heap->arena.limit; at += span) {
        /* A search that the damage misled may have lowered this bound too far. */
        guide_unbound(&index->guide, at / SEGMENT);
        if (is_intact(heap, at)) break;
        span = true_span(heap, at);
        const bool live = !all_holes && is_plainly_live(heap, at, span);
        write_span(heap, at, span);
        if (live) continue;
        write_use(heap, at, DOUBTFUL);
        if (all_holes || at == index->guide.tail) {
            index->used += span;
            release_block(heap, at, span);
            span = true_span(heap, at);
        }
    }
    if (!MYMALLOC_LEAN && at == heap->arena.limit) write_guard(heap);
    if (!plain && !all_holes) index->used = count_used(heap, true);
}

INLINE void blame(struct mymalloc_heap *heap, size_t at, struct mymalloc_error *error)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    describe_fully(heap, at, &block);
    error->size = block.size;
    error->origin_file = block.file;
    error->origin_line = block.line;
}

COLD void note_overrun(struct mymalloc_heap *heap, size_t at, struct mymalloc_error *error)
{
    const size_t capacity = true_span(heap, at) - HEADER;
    error->kind = MYMALLOC_OVERRUN;
    error->block = payload_at(heap, at);
    blame(heap, at, error);
    error->size_is_bound =
        error->size < capacity && claimed_slack(payload_at(heap, at) + capacity, capacity) == 0;
}

/* Lets a block whose slack was overrun be freed or resized. The overrun may have changed the
 * slack's length too, so only the last byte is sure not to be the client's. */
INLINE void forgive(struct mymalloc_heap *heap, size_t at)
{
    const size_t span = true_span(heap, at), capacity = span - HEADER;
    const size_t size = size_of_block(heap, at, span);
    if (MYMALLOC_LEAN || size == capacity) return;
    write_slack(payload_at(heap, at) + capacity, 1);
    ledger_of(heap)->below_peak -= (ptrdiff_t)(capacity - 1 - size);
}

/* Examines the block at `at`, or the block that damaged its header. */
COLD enum finding examine(struct mymalloc_heap *heap, size_t at, struct mymalloc_error *error)
{
    size_t culprit = at;
    while (culprit != NONE && !is_intact(heap, culprit))
        culprit = culprit == 0 ? NONE : holder_of(heap, culprit - 1);
    const size_t next = culprit == NONE ? 0 : culprit + true_span(heap, culprit);
    const bool live = culprit != NONE && !is_vacant(heap, culprit);
    const bool spilled = next < heap->arena.limit && !is_intact(heap, next);

    if (live && checked_size(heap, culprit, next - culprit) == NONE) {
        note_overrun(heap, culprit, error);
    } else if (spilled) {
        error->kind = MYMALLOC_DAMAGED;
        error->block = heap->arena.base + next;
        if (live) blame(heap, culprit, error);
    } else {
        return NOTHING;
    }

    if (spilled) {
        if (!MYMALLOC_INDEX) return BEYOND_MENDING;
        mend_headers(heap, next);
        if (error->kind == MYMALLOC_OVERRUN) forgive(heap, culprit); /* to report it only once */
    }
    if (!MYMALLOC_LEAN && next == heap->arena.limit) write_guard(heap);
    if (culprit == NONE) write_magic(heap);
    return MENDED;
}

/* Examines blocks from `*from` on until one has a fault, and leaves `*from` where to go on. */
COLD enum finding audit(struct mymalloc_heap *heap, size_t *from, struct mymalloc_error *error)
{
    const size_t limit = heap->arena.limit;
    size_t at = *from < limit ? holder_of(heap, *from) : limit;
    if (at == NONE) at = 0; /* the walk from the front will come to the damage */
    for (; at < limit; at += true_span(heap, at)) {
        const enum finding finding = examine(heap, at, error);
        if (finding == NOTHING) continue;
        *from = finding == MENDED ? at + true_span(heap, at) : limit;
        return finding;
    }
    *from = limit;
    if (has_magic(heap)) return NOTHING;
    error->kind = MYMALLOC_DAMAGED;
    error->block = heap->arena.base;
    write_magic(heap);
    return MENDED;
}

#endif
