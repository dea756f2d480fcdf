#include "mend.h"

#include "../header/header.h"
#include "../heap/blocks.h"
#include "../heap/ledger.h"
#include "../heap/parity.h"
#include "../heap/slack.h"

enum { PARITY_IN_DOUBT = 0x100 };

/* The use byte of what is not live. */
static unsigned use_for(enum state state) { return state == STATE_RUN ? USE_FREE : USE_HELD; }

bool mend_has_right_use(const struct mymalloc_heap *heap, size_t start)
{
    const enum state state = blocks_state(heap, start);
    const unsigned use = header_use(arena_of(heap), start);
    return state == STATE_LIVE ? ledger_is_live(heap, use) : use == use_for(state);
}

bool mend_is_intact(const struct mymalloc_heap *heap, size_t start)
{
    const struct extent block = blocks_extent(heap, start);
    if (is_empty(block)) return false;
    if (blocks_state(heap, start) == STATE_RUN) return engine_is_intact_run(&heap->engine, block);
    return mend_has_right_use(heap, start) && header_size_errors(arena_of(heap), block) == 0;
}

unsigned mend_parity_errors(const struct mymalloc_heap *heap, size_t start)
{
    if (start >= parity_end(heap)) return PARITY_IN_DOUBT;
    const size_t first = start - start % PARITY_STRETCH;
    struct extent other = extent_of(0, engine_start_of(&heap->engine, first));
    unsigned errors = parity_at(heap, start);
    while (other.end < first + PARITY_STRETCH && blocks_next(heap, &other)) {
        if (other.start < first || blocks_state(heap, other.start) != STATE_LIVE) continue;
        errors ^= header_use(arena_of(heap), other.start);
        if (other.start != start && !mend_is_intact(heap, other.start)) errors |= PARITY_IN_DOUBT;
    }
    return errors == PARITY_IN_DOUBT ? 0 : errors;
}

/* The use byte that a live block with a damaged header should have. */
static unsigned recover_use(struct mymalloc_heap *heap, struct extent block)
{
    const unsigned found = header_use(arena_of(heap), block.start);
    const unsigned by_parity = found ^ mend_parity_errors(heap, block.start);
    if (ledger_is_live(heap, by_parity)) return by_parity;

    heap->is_in_doubt = true;
    /* An overrun that stopped before the high size byte did not reach the use byte. */
    const bool stopped_short = header_size_errors(arena_of(heap), block) >> 8 == 0;
    if (stopped_short && ledger_is_live(heap, found)) return found;

    const unsigned adopted = ledger_adopt(heap);
    parity_flip(heap, block.start, by_parity ^ adopted);
    return adopted;
}

size_t mend_header(struct mymalloc_heap *heap, size_t start)
{
    const struct arena *arena = arena_of(heap);
    const struct extent block = blocks_extent(heap, start);
    const enum state state = blocks_state(heap, start);
    header_write(arena, block, state == STATE_LIVE ? recover_use(heap, block) : use_for(state));
    if (start == 0) header_write_magic(arena);
    if (block.end == arena->limit && state != STATE_LIVE) header_write_guard(arena);
    return block.end;
}

void mend_slack(struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = blocks_live_use(heap, start);
    if ((use & USE_HAS_SLACK) == 0) return;
    const struct extent block = blocks_extent(heap, start);
    const size_t length = slack_length(heap, block);
    if (length == 0 || !slack_ends_agree(heap, block)) heap->is_in_doubt = true;
    ledger_adjust(heap, (ptrdiff_t)length);
    parity_flip(heap, start, USE_HAS_SLACK);
    header_set_use(arena_of(heap), start, use - USE_HAS_SLACK);
}
