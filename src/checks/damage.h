/* Finds the writes that went where they should not, and says whose they are.
 *
 *     | header | payload | slack | low | high | use | payload |
 *                   overrun --->             <--- underrun
 *
 * An overrun meets the slack and then the low size byte. An underrun meets the use byte first.
 * Each function here fills in one report, and mends what it can.
 */
#ifndef MYMALLOC_DAMAGE_H
#define MYMALLOC_DAMAGE_H

#include "debug.h"
#include "mend.h"

enum finding { NOTHING, MENDED, BEYOND_MENDING };

/* Names a live block in a report whose kind is set. */
static inline void blame(struct mymalloc_heap *heap, size_t start, struct mymalloc_error *error)
{
    const struct extent block = extent_from(heap, start);
    const unsigned use = live_use_at(heap, start);
    const struct place origin = origin_of(heap, start, use);
    error->origin_file = origin.file;
    error->origin_line = origin.line;
    error->size = size_of_block(heap, block, use);
    if (error->kind == MYMALLOC_OVERRUN && error->size < capacity_of(block))
        error->size_is_bound = claimed_slack(heap, block) == 0;
}

RARE void blame_overrun(struct mymalloc_heap *heap, size_t start, struct mymalloc_error *error)
{
    error->kind = MYMALLOC_OVERRUN;
    error->block = payload_at(heap, start);
    blame(heap, start, error);
}

/* Whether a live block with an undamaged use byte is at `start`, and something wrote past its end. */
static inline bool is_overrun(struct mymalloc_heap *heap, size_t start)
{
    struct block block;
    block.extent = extent_from(heap, start);
    block.use = live_use_at(heap, start);
    return block.use != FREE && !has_clean_end(heap, &block, false);
}

/* Whether one write may have run through the header at `start`, and on into the next. */
static inline bool is_run_through(struct mymalloc_heap *heap, size_t start)
{
    const size_t end = end_at(heap, start);
    return MYMALLOC_INDEX && end < heap->arena.limit && !has_right_use(heap, start) &&
           is_written_over(heap, end);
}

/* Whether a live block was overrun, given that the header after it is damaged. Some byte of its slack
 * may still say how long the slack was; if that is its first byte, the write came from the other side. */
static inline bool was_overrun(struct mymalloc_heap *heap, struct extent block)
{
    if (MYMALLOC_LEAN || !is_written_over(heap, block.end)) return false;
    if ((read_use(heap, block.start) & HAS_SLACK) == 0) return true;
    for (size_t length = 1; length <= MOST_SLACK && length <= capacity_of(block); length++)
        if (peek(heap->arena.base + block.end - length) == SLACK_TAG + length) return false;
    return true;
}

/* Moves `*damaged` back to the first header that the same write may have reached. Returns the start
 * of the live block before that, or NONE. */
RARE size_t trace_back(struct mymalloc_heap *heap, size_t *damaged)
{
    while (*damaged != 0) {
        const size_t before = start_at_or_before(heap, *damaged - 1);
        if (!is_run_through(heap, before)) return state_at(heap, before) == LIVE ? before : NONE;
        *damaged = before;
    }
    return NONE;
}

/* For a damaged header. Every header that the same write may have reached is mended with it. */
RARE enum finding examine_header(struct mymalloc_heap *heap, size_t damaged,
                                 struct mymalloc_error *error)
{
    const size_t before = trace_back(heap, &damaged);
    const bool can_mend = MYMALLOC_INDEX || end_at(heap, damaged) != damaged;
    const bool overrun = before != NONE && was_overrun(heap, extent_of(before, damaged));
    const bool underrun =
        can_mend && state_at(heap, damaged) == LIVE && (!overrun || !has_right_use(heap, damaged));
    size_t next = damaged;
    for (bool more = can_mend; more; next = mend_header(heap, next))
        more = is_run_through(heap, next);

    error->kind = underrun ? MYMALLOC_UNDERRUN : MYMALLOC_DAMAGED;
    error->block = payload_at(heap, damaged);
    if (underrun || before != NONE) blame(heap, underrun ? damaged : before, error);
    if (overrun && underrun) { /* it could have been either */
        error->next_block = error->block;
        error->next_file = error->origin_file;
        error->next_line = error->origin_line;
    }
    if (overrun) blame_overrun(heap, before, error);
    if (!can_mend) return BEYOND_MENDING;
    if (overrun || (underrun && before != NONE && is_overrun(heap, before)))
        mend_slack(heap, before); /* so that the write is reported only once */
    return MENDED;
}

/* Examines the block or run at `start`, and the header after it. */
static enum finding examine(struct mymalloc_heap *heap, size_t start, struct mymalloc_error *error)
{
    if (!is_intact(heap, start)) return examine_header(heap, start, error);
    if (!is_overrun(heap, start)) return NOTHING;
    const unsigned errors = parity_errors(heap, start);
    if (errors != 0 && is_live_use(heap, read_use(heap, start) ^ errors))
        return examine_header(heap, start, error); /* the use byte has changed, not the slack */

    const size_t end = end_at(heap, start);
    const bool is_last = end == heap->arena.limit;
    if (!is_last && !is_intact(heap, end)) return examine_header(heap, end, error);
    blame_overrun(heap, start, error);
    if (is_last) write_guard(heap);
    return is_last || (read_use(heap, start) & HAS_SLACK) != 0 ? MENDED : BEYOND_MENDING;
}

/* Examines the blocks that debug=1 holds, until one has a fault. */
static inline enum finding examine_held(struct mymalloc_error *error)
{
    for (size_t rank = 0; is_debugging() && rank < HISTORY_LENGTH; rank++) {
        struct freed *entry = history_entry(rank);
        struct mymalloc_heap *heap = NULL;
        if (!entry->is_held) continue;
        const struct extent block = held_block(entry, &heap);
        const size_t offset = is_empty(block) ? 0 : find_stale_write(heap, block);
        if (offset == NONE) continue;
        error->kind = MYMALLOC_WRITE_AFTER_FREE;
        error->block = payload_at(heap, block.start);
        error->offset = is_empty(block) ? -1 : (ptrdiff_t)offset;
        if (is_empty(block) && MYMALLOC_INDEX) return examine(heap, block.start, error);
        tell_history(entry, error);
        if (is_empty(block)) entry->is_held = false; /* with no index, it is beyond mending */
        if (!is_empty(block))
            fill_hidden(payload_at(heap, block.start), FREED_JUNK, capacity_of(block));
        return MENDED;
    }
    return NOTHING;
}

/* What only a look at the whole heap can show: the magic number, and a use byte that was changed to
 * one that another live block has. */
static inline enum finding examine_rest(struct mymalloc_heap *heap, struct mymalloc_error *error)
{
    if (!has_magic(heap)) return examine_header(heap, 0, error);
    for (size_t start = 0; has_parity(heap) && start < parity_end(heap); start += PARITY_STRETCH) {
        const unsigned errors = parity_errors(heap, start);
        if (errors == 0) continue;
        flip_parity(heap, start, errors);
        error->kind = MYMALLOC_DAMAGED;
        return MENDED;
    }
    return NOTHING;
}

/* Examines blocks from `*from` on until one has a fault, and leaves in `*from` where to go on. */
static inline enum finding audit(struct mymalloc_heap *heap, size_t *from,
                                 struct mymalloc_error *error)
{
    const size_t limit = heap->arena.limit;
    size_t start = *from < limit ? start_at_or_before(heap, *from) : limit;
    if (start == NONE) start = 0; /* the walk from the front will come to the damage */
    while (start < limit) {
        const enum finding finding = examine(heap, start, error);
        const bool was_header = finding == MENDED && error->block != payload_at(heap, start);
        *from = finding == BEYOND_MENDING ? limit : was_header ? start : end_at(heap, start);
        if (finding != NOTHING) return finding;
        start = *from;
    }
    return examine_rest(heap, error);
}

#endif
