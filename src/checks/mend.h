/* Rewrites damaged headers. The index knows every block's span and state, so this needs no guess and
 * no walk. Only a block's line and exact size can be lost, and parity usually brings those back.
 *
 * An owned heap has only its headers to say what is free, so there a damaged hole becomes a live
 * block. Without the index a damaged size can't be mended, and nothing beyond it is reached again.
 */
#ifndef MYMALLOC_MEND_H
#define MYMALLOC_MEND_H

#include "survey.h"

/* The use byte of what is not live. */
static inline unsigned use_for(enum state state) { return state == RUN ? FREE : HELD; }

static inline bool has_right_use(struct mymalloc_heap *heap, size_t start)
{
    const enum state state = state_at(heap, start);
    const unsigned use = read_use(heap, start);
    return state == LIVE ? is_live_use(heap, use) : use == use_for(state);
}

static inline bool is_intact(struct mymalloc_heap *heap, size_t start)
{
    const struct extent block = extent_from(heap, start);
    if (!MYMALLOC_INDEX && is_empty(block)) return false;
    if (state_at(heap, start) == RUN) return is_intact_run(heap, block);
    return has_right_use(heap, start) && size_errors(heap, block) == 0;
}

/* Added to parity errors that another damaged header may have caused, so that they are not believed. */
enum { IN_DOUBT = 0x100 };

/* The bits in which the use bytes around `start` differ from their parity; 0 if all is well. */
static inline unsigned parity_errors(struct mymalloc_heap *heap, size_t start)
{
    if (!has_parity(heap)) return IN_DOUBT;
    const size_t word = start / PARITY_STRETCH;
    unsigned errors = parities[word];
    for (bit_word edges = BITS_IN(&packed, &heap->arena, word)[EDGES]; edges != 0;
         edges &= edges - 1) {
        const size_t other = word * PARITY_STRETCH + lowest_bit(edges) * GRAIN;
        if (other >= index_of(heap)->last || state_at(heap, other) != LIVE) continue;
        errors ^= read_use(heap, other);
        if (other != start && !is_intact(heap, other)) errors |= IN_DOUBT;
    }
    return errors == IN_DOUBT ? 0 : errors;
}

/* The use byte that a live block with a damaged header should have. A byte in doubt is never live. */
static inline unsigned recover_use(struct mymalloc_heap *heap, struct extent block)
{
    const unsigned found = read_use(heap, block.start);
    const unsigned by_parity = found ^ parity_errors(heap, block.start);
    if (is_live_use(heap, by_parity)) return by_parity;
    /* An overrun that stopped before the high size byte did not reach the use byte. */
    if (is_live_use(heap, found) && size_errors(heap, block) >> 8 == 0) return found;
    /* It may have been kept, so from now on it is: a leak is better missed than invented. */
    const size_t slot = serves_malloc(heap) ? KEPT_SLOT : UNKNOWN_SLOT;
    if (!MYMALLOC_LEAN) sites_of(heap)[slot].blocks++;
    flip_parity(heap, block.start, by_parity ^ code_of(slot));
    return code_of(slot);
}

/* Returns where the next header is. */
static inline size_t mend_header(struct mymalloc_heap *heap, size_t start)
{
    const struct extent block = extent_from(heap, start);
    const enum state state = state_at(heap, start);
    const unsigned use = state == LIVE ? recover_use(heap, block) : use_for(state);
    write_header(heap, block, use);
    if (start == 0) write_magic(heap);
    if (block.end == heap->arena.limit && state != LIVE) write_guard(heap);
    return block.end;
}

/* Lets a block whose slack was written over be freed or resized. We can't be sure which of its bytes
 * are the client's, so from now on they all are. */
static inline void mend_slack(struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = read_use(heap, start);
    if (MYMALLOC_LEAN || (use & HAS_SLACK) == 0) return;
    const size_t claimed = claimed_slack(heap, extent_from(heap, start));
    totals_of(counted_in(heap))->sizes.below_peak -= (byte_count)claimed;
    flip_parity(heap, start, HAS_SLACK);
    write_use(heap, start, use - HAS_SLACK);
}

#endif
