/* Rewrites damaged headers. The index knows every block's span and state, so this needs no guess and
 * no walk. Only a block's line and exact size can be lost, and parity usually brings those back.
 *
 * An owned heap has only its headers to say what is free, so there a damaged hole becomes a live
 * block. Without the index a damaged size can't be mended, and nothing beyond it is reached again.
 */
#ifndef MYMALLOC_MEND_H
#define MYMALLOC_MEND_H

#include "survey.h"

static inline bool has_right_use(struct mymalloc_heap *heap, size_t start)
{
    const enum state state = state_at(heap, start);
    const unsigned use = read_use(heap, start);
    return state == LIVE ? is_live_use(heap, use) : use == (state == RUN ? FREE : HELD);
}

static inline bool is_intact(struct mymalloc_heap *heap, struct extent block)
{
    if (is_empty(block) || !has_right_use(heap, block.start)) return false;
    if (state_at(heap, block.start) == RUN) return is_intact_run(heap, block);
    return size_errors(heap, block) == 0;
}

/* Whether every other header under this block's parity byte is intact, so that parity can be believed. */
static inline bool is_only_damage(struct mymalloc_heap *heap, size_t start)
{
    const size_t word = start / PARITY_STRETCH;
    for (bit_word edges = bits_in(&packed, &heap->arena, word)[EDGES]; edges != 0;
         edges &= edges - 1) {
        const size_t other = word * PARITY_STRETCH + lowest_bit(edges) * GRAIN;
        if (other == start || other >= index_of(heap)->last || state_at(heap, other) != LIVE)
            continue;
        if (!is_intact(heap, extent_from(heap, other))) return false;
    }
    return true;
}

/* The use byte that a live block with a damaged header should have. */
static inline unsigned recover_use(struct mymalloc_heap *heap, struct extent block)
{
    const unsigned found = read_use(heap, block.start), errors = parity_errors(heap, block.start);
    if (has_parity(heap) && (errors == 0 || is_only_damage(heap, block.start)) &&
        is_live_use(heap, found ^ errors))
        return found ^ errors;
    /* An overrun that stopped before the high size byte did not reach the use byte. */
    if (is_live_use(heap, found) && size_errors(heap, block) >> 8 == 0) return found;
    const unsigned unknown = join_site(heap, NULL, 0);
    flip_parity(heap, block.start, errors ^ found ^ unknown);
    return unknown;
}

static inline void mend_header(struct mymalloc_heap *heap, struct extent block)
{
    const enum state state = state_at(heap, block.start);
    const unsigned use = state == LIVE ? recover_use(heap, block) : state == RUN ? FREE : HELD;
    write_header(heap, block, use);
    if (block.start == 0) write_magic(heap);
    if (block.end == heap->arena.limit && state != LIVE) write_guard(heap);
}

/* Lets a block whose slack was written over be freed or resized. The slack's length may have changed
 * too, so only the last byte is sure not to be the client's. */
static inline void mend_slack(struct mymalloc_heap *heap, struct extent block)
{
    const size_t size = size_of_block(heap, block, read_use(heap, block.start));
    if (MYMALLOC_LEAN || size == capacity_of(block)) return;
    write_slack(heap, block, 1, true);
    totals_of(counted_in(heap))->sizes.below_peak -= (byte_count)(capacity_of(block) - 1 - size);
}

#endif
