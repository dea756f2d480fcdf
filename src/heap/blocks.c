#include "blocks.h"

#include "../header/header.h"
#include "../platform/place.h"
#include "banks.h"
#include "ledger.h"
#include "parity.h"
#include "quick.h"
#include "slack.h"

struct extent blocks_extent(const struct mymalloc_heap *heap, size_t start)
{
    return extent_of(start, engine_end(&heap->engine, start));
}

bool blocks_next(const struct mymalloc_heap *heap, struct extent *extent)
{
    if (extent->end >= limit_of(heap)) return false;
    *extent = blocks_extent(heap, extent->end);
    return !is_empty(*extent);
}

/* Where the headers say what is held, a stray write can say it of a heap that holds nothing. */
enum state blocks_state(const struct mymalloc_heap *heap, size_t start)
{
    const enum state state = engine_state(&heap->engine, start);
    const bool can_hold = heap->role != HEAP_OWNED || quick_bytes(heap) != 0;
    return state == STATE_HELD && !can_hold ? STATE_LIVE : state;
}

unsigned blocks_live_use(const struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = header_use(arena_of(heap), start);
    const bool is_live = blocks_state(heap, start) == STATE_LIVE && ledger_is_live(heap, use);
    return is_live ? use : (unsigned)USE_FREE;
}

size_t blocks_size(const struct mymalloc_heap *heap, struct extent block)
{
    if ((blocks_live_use(heap, block.start) & USE_HAS_SLACK) == 0) return capacity_of(block);
    const size_t slack = slack_length(heap, block);
    return capacity_of(block) - LARGER(slack, 1);
}

size_t blocks_size_at(const struct mymalloc_heap *heap, const void *pointer)
{
    const uintptr_t offset = offset_of_payload(heap, pointer);
    const size_t start = (size_t)offset;
    if (offset >= limit_of(heap) || engine_start_of(&heap->engine, start) != start) return 0;
    if (blocks_state(heap, start) != STATE_LIVE) return 0;
    return blocks_size(heap, blocks_extent(heap, start));
}

struct place blocks_origin(const struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = blocks_live_use(heap, start);
    const struct place origin = use != USE_FREE ? ledger_origin(heap, use) : place_of(NULL, 0);
    return place_of(place_recall(origin.file, origin.line), origin.line);
}

/* ---- The walk ---- */

/* What the walk gives at `start`, within a block or run: the rest of it, or one hole of the run if
 * another follows that is not yet merged. Only the headers know that. */
static struct extent piece_of(const struct mymalloc_heap *heap, struct extent whole, size_t start)
{
    const struct extent rest = extent_of(start, whole.end);
    if (span_of(rest) <= HEADER || blocks_state(heap, whole.start) != STATE_RUN) return rest;
    const size_t second = header_second_hole(arena_of(heap), rest);
    return second != 0 ? extent_of(start, second) : rest;
}

/* The piece after the one at `address`, or the first if that is NULL; none after the last. `*heap`
 * moves on to the bank that it is in, and `*whole` gets its block or run. */
static struct extent piece_after(struct mymalloc_heap **heap, const void *address,
                                 struct extent *whole)
{
    size_t start = 0;
    if (address != NULL) {
        *heap = banks_holding(*heap, address);
        const uintptr_t offset = offset_of_payload(*heap, address);
        if (offset >= limit_of(*heap)) return extent_of(0, 0);
        start = engine_start_of(&(*heap)->engine, (size_t)offset);
        if (start != NONE) {
            *whole = blocks_extent(*heap, start);
            start = piece_of(*heap, *whole, (size_t)offset).end;
            if (start < whole->end) return piece_of(*heap, *whole, start);
        }
    }
    for (; *heap != NULL; *heap = banks_next(*heap), start = 0) {
        *whole = extent_of(start, start);
        if (blocks_next(*heap, whole)) return piece_of(*heap, *whole, start);
    }
    return extent_of(0, 0);
}

bool blocks_walk(struct mymalloc_heap *heap, struct mymalloc_block *block, bool hide_kept)
{
    struct extent whole = extent_of(0, 0);
    const struct extent piece = piece_after(&heap, block->address, &whole);
    if (is_empty(piece)) return false;
    const struct place origin = blocks_origin(heap, whole.start);
    const bool is_live = blocks_state(heap, whole.start) == STATE_LIVE;
    block->address = payload_at(heap, piece.start);
    block->size = is_live ? blocks_size(heap, whole) : 0;
    block->capacity = capacity_of(piece);
    block->live = is_live && !(hide_kept && blocks_is_kept(heap, whole.start));
    block->file = origin.file;
    block->line = origin.line;
    return true;
}

/* ---- Kept blocks ---- */

bool blocks_is_kept(const struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = blocks_live_use(heap, start);
    return use != USE_FREE && ledger_is_kept(heap, use);
}

void blocks_keep(struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = blocks_live_use(heap, start);
    if (use == USE_FREE || ledger_is_kept(heap, use)) return;
    const unsigned kept = ledger_keep(heap, use) + (use & USE_HAS_SLACK);
    parity_flip(heap, start, use ^ kept);
    header_set_use(arena_of(heap), start, kept);
}

void blocks_keep_all(struct mymalloc_heap *heap)
{
    for (; heap != NULL; heap = banks_next(heap))
        for (struct extent block = extent_of(0, 0); blocks_next(heap, &block);)
            blocks_keep(heap, block.start);
}
