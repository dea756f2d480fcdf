#include "heap.h"

#include "../header/header.h"
#include "ledger.h"
#include "parity.h"
#include "slack.h"

bool heap_is_watched(const struct mymalloc_heap *heap)
{
    return UNDER_SANITIZER && heap->role != HEAP_OWNED;
}

/* ---- malloc ---- */

struct extent heap_split(struct mymalloc_heap *heap, struct extent run, size_t start, size_t need)
{
    const struct arena *arena = arena_of(heap);
    struct extent block = extent_of(start, start + span_for(need));
    assert_that(run.start <= start && start + need <= run.end);
    if (run.end == arena->limit) ledger_note_reach(heap, start + need);

    if (block.end + HEADER < run.end)
        header_write(arena, extent_of(block.end, run.end), USE_FREE);
    else
        block.end = run.end;
    if (UNLIKELY(start != run.start)) header_write(arena, extent_of(run.start, start), USE_FREE);
    header_set_use(arena, start, USE_HELD); /* or an owned heap's index would see a hole here */
    engine_take(&heap->engine, run, block);
    return block;
}

INLINE void make_live(struct mymalloc_heap *heap, struct extent block, size_t size,
                      struct place place, bool has_contents)
{
    const unsigned code = ledger_enter(heap, block, size, place);
    const unsigned use = code + slack_write(heap, block, size, has_contents);
    header_write(arena_of(heap), block, use);
    parity_flip(heap, block.start, use);
}

unsigned char *heap_hand_out(struct mymalloc_heap *heap, struct extent block, size_t size,
                             struct place place)
{
    unsigned char *payload = payload_at(heap, block.start);
    make_live(heap, block, size, place, false);
    if (heap_is_watched(heap)) sanitizer_new(payload, slack_usable_size(block, size));
    return payload;
}

/* ---- free ---- */

bool heap_prove(const struct mymalloc_heap *heap, const void *pointer, struct block *block)
{
    const uintptr_t offset = offset_of_payload(heap, pointer);
    block->extent = extent_of((size_t)offset, engine_prove(&heap->engine, offset, STATE_LIVE));
    if (UNLIKELY(block->extent.end == 0)) return false;
    block->use = header_use(arena_of(heap), block->extent.start);
    if (UNLIKELY(!ledger_is_live(heap, block->use))) return false;
    return slack_check(heap, block, true);
}

INLINE void end_life(struct mymalloc_heap *heap, const struct block *block)
{
    ledger_leave(heap, block);
    parity_flip(heap, block->extent.start, block->use);
}

void heap_take_back(struct mymalloc_heap *heap, const struct block *block)
{
    end_life(heap, block);
    if (heap_is_watched(heap))
        sanitizer_freed(payload_at(heap, block->extent.start), capacity_of(block->extent));
}

size_t heap_merge(struct mymalloc_heap *heap, struct extent block)
{
    const size_t end = engine_give(&heap->engine, block);
    header_write(arena_of(heap), extent_of(block.start, end), USE_FREE);
    return end;
}

void heap_hold(struct mymalloc_heap *heap, size_t start)
{
    engine_set_held(&heap->engine, start, true);
    header_set_use(arena_of(heap), start, USE_HELD);
}

/* ---- realloc ---- */

unsigned char *heap_recut(struct mymalloc_heap *heap, const struct block *old, struct extent room,
                          size_t start, size_t size, struct place place)
{
    unsigned char *from = payload_at(heap, old->extent.start), *to = payload_at(heap, start);
    const size_t kept = SMALLER(size, old->size);
    end_life(heap, old);
    (void)heap_merge(heap, old->extent);
    if (to != from) move_hidden(to, from, kept);
    const struct extent block = heap_split(heap, room, start, need_for(size));
    make_live(heap, block, size, place, true);

    if (heap_is_watched(heap) && to == from) {
        sanitizer_resized(to, old->size, slack_usable_size(block, size));
    } else if (heap_is_watched(heap)) {
        sanitizer_freed(from, capacity_of(old->extent));
        sanitizer_new(to, slack_usable_size(block, size));
        sanitizer_initialised(to, kept);
    }
    return to;
}
