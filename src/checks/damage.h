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

/* Names a live block in a report. */
static inline void blame(struct mymalloc_heap *heap, struct extent block,
                         struct mymalloc_error *error)
{
    struct mymalloc_block described;
    const struct place origin = origin_at(heap, block.start);
    describe(heap, block, &described);
    error->size = described.size;
    error->origin_file = origin.file;
    error->origin_line = origin.line;
}

static inline void blame_overrun(struct mymalloc_heap *heap, struct extent block,
                                 struct mymalloc_error *error)
{
    error->kind = MYMALLOC_OVERRUN;
    error->block = payload_at(heap, block.start);
    blame(heap, block, error);
    error->size_is_bound = error->size < capacity_of(block) && claimed_slack(heap, block) == 0;
}

static inline bool is_overrun(struct mymalloc_heap *heap, struct extent block)
{
    size_t size = 0;
    return !has_clean_end(heap, block, read_use(heap, block.start), &size);
}

/* The block before `start`, or none. */
static inline struct extent extent_before(struct mymalloc_heap *heap, size_t start)
{
    return extent_of(start != 0 ? start_at_or_before(heap, start - 1) : 0, start);
}

/* Whether one write may have run through this block's header, and on into the next. */
static inline bool is_run_through(struct mymalloc_heap *heap, struct extent block)
{
    return MYMALLOC_INDEX && !is_empty(block) && block.end < heap->arena.limit &&
           !has_right_use(heap, block.start) && is_written_over(heap, block.end);
}

/* Whether the block was overrun, given that the header after it is damaged. Some byte of its slack
 * may still say how long the slack was; if that is its first byte, the write came from the other side. */
static inline bool was_overrun(struct mymalloc_heap *heap, struct extent block)
{
    if (MYMALLOC_LEAN || is_empty(block) || state_at(heap, block.start) != LIVE) return false;
    if (!is_written_over(heap, block.end)) return false;
    if ((read_use(heap, block.start) & HAS_SLACK) == 0) return true;
    for (size_t length = 1; length <= MOST_SLACK && length <= capacity_of(block); length++)
        if (peek(heap->arena.base + block.end - length) == SLACK_TAG + length) return false;
    return true;
}

/* For a damaged header. Every header that the same write may have reached is mended with it. */
RARE enum finding examine_header(struct mymalloc_heap *heap, struct extent damaged,
                                 struct mymalloc_error *error)
{
    struct extent before = extent_before(heap, damaged.start);
    while (is_run_through(heap, before)) {
        damaged = before;
        before = extent_before(heap, damaged.start);
    }
    const bool overrun = was_overrun(heap, before);
    const bool live = !is_empty(damaged) && state_at(heap, damaged.start) == LIVE;
    const bool underrun = live && (!overrun || !has_right_use(heap, damaged.start));
    struct extent block = damaged;
    for (bool more = !is_empty(damaged); more;) {
        more = is_run_through(heap, block);
        mend_header(heap, block);
        if (more) block = extent_from(heap, block.end);
    }

    error->block = payload_at(heap, damaged.start);
    if (overrun) {
        const struct place next = underrun ? origin_at(heap, damaged.start) : place_of(NULL, 0);
        error->next_block = underrun ? error->block : NULL; /* it could have been either */
        error->next_file = next.file;
        error->next_line = next.line;
        blame_overrun(heap, before, error);
        if (!is_empty(damaged)) mend_slack(heap, before); /* so that it is reported only once */
    } else if (underrun) {
        error->kind = MYMALLOC_UNDERRUN;
        blame(heap, damaged, error);
        if (!is_empty(before) && state_at(heap, before.start) == LIVE &&
            has_right_use(heap, before.start) && is_overrun(heap, before))
            mend_slack(heap, before);
    } else {
        error->kind = MYMALLOC_DAMAGED;
        if (!is_empty(before) && state_at(heap, before.start) == LIVE) blame(heap, before, error);
    }
    return is_empty(damaged) ? BEYOND_MENDING : MENDED;
}

/* Examines the block or run at `start`, and the header after it. */
RARE enum finding examine(struct mymalloc_heap *heap, size_t start, struct mymalloc_error *error)
{
    const struct extent block = extent_from(heap, start);
    if (!is_intact(heap, block)) return examine_header(heap, block, error);
    if (state_at(heap, start) != LIVE || !is_overrun(heap, block)) return NOTHING;
    if (parity_errors(heap, start) == HAS_SLACK && is_only_damage(heap, start))
        return examine_header(heap, block, error); /* it never had that slack */

    const bool is_last = block.end == heap->arena.limit;
    if (!is_last && !is_intact(heap, extent_from(heap, block.end)))
        return examine_header(heap, extent_from(heap, block.end), error);
    blame_overrun(heap, block, error);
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
    if (!has_magic(heap)) return examine_header(heap, extent_from(heap, 0), error);
    for (size_t start = 0; has_parity(heap) && start <= index_of(heap)->last;
         start += PARITY_STRETCH) {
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
        *from = finding == BEYOND_MENDING ? limit
                : was_header              ? start
                                          : extent_from(heap, start).end;
        if (finding != NOTHING) return finding;
        start = *from;
    }
    return examine_rest(heap, error);
}

#endif
