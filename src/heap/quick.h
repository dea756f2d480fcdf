/* Quick lists: with MYMALLOC_QUICK, a freed small block waits for the next request of its span.
 *
 * To the engine such a block is still in use. Its link lies in its payload, where a stale write can
 * reach it, so every link is proved before it is followed. A list with a bad link is dropped. Its
 * blocks are still marked as held, and empty_quick_lists() finds them by that.
 */
#ifndef MYMALLOC_QUICK_H
#define MYMALLOC_QUICK_H

#include "first_hole.h"

#define END_OF_LIST UINT32_MAX

/* Marks a step that is on the common path, unless quick lists make it rare. */
#if MYMALLOC_QUICK
#define AFTER_QUICK RARE
#else
#define AFTER_QUICK INLINE
#endif

/* Lists a block that has been taken back. False if no list is for its span. */
INLINE bool add_to_quick_list(struct mymalloc_heap *heap, struct extent block)
{
    const size_t span = span_of(block);
    if (UNLIKELY(span > QUICK_SPAN || span % GRAIN != 0)) return false;
    uint32_t *head = &quick_of(heap)->heads[span / GRAIN], link = *head;
    *head = (uint32_t)(block.start / GRAIN);
    quick_of(heap)->bytes += span;
    flip_held(heap, block.start);
    unsigned char *payload = payload_at(heap, block.start);
    write_use(heap, block.start, HELD);
    copy_hidden(payload, &link, sizeof link);
    return true;
}

/* Whether a held block with an intact header starts at `start`, where a block or a run does. */
INLINE bool is_listed(struct mymalloc_heap *heap, struct extent block)
{
    return is_held(heap, block.start) &&
           end_of_block(&packed, &heap->arena, block.start) == block.end &&
           size_errors(heap, block) == 0;
}

/* Takes the first block off the list for `span`. False if there is none. */
INLINE bool pop_quick_list(struct mymalloc_heap *heap, size_t span, struct extent *block)
{
    uint32_t *head = &quick_of(heap)->heads[span / GRAIN], link = 0;
    if (UNLIKELY((uint64_t)*head * GRAIN >= heap->arena.limit)) return false;
    const size_t start = (size_t)*head * GRAIN;
    *block = extent_of(start, start + span);
    /* A held bit is proof of a block by itself. A use byte is not. */
    if (!has_held_bits(heap) && prove_block(&packed, &heap->arena, start) == 0) return false;
    if (UNLIKELY(!is_listed(heap, *block))) return false;
    copy_hidden(&link, payload_at(heap, start), sizeof link);
    flip_held(heap, start);
    *head = link;
    quick_of(heap)->bytes -= span;
    return true;
}

INLINE bool take_from_quick_list(struct mymalloc_heap *heap, size_t need, struct extent *block)
{
    const size_t span = span_for(&packed, need);
    return LIKELY(span <= QUICK_SPAN) && pop_quick_list(heap, span, block);
}

/* Gives the listed blocks to the engine, but for any with a damaged header. False if it gave none. */
RARE bool empty_quick_lists(struct mymalloc_heap *heap)
{
    struct quick *quick = quick_of(heap);
    const size_t before = quick->bytes;
    for (size_t span = GRAIN; before != 0 && span <= QUICK_SPAN; span += GRAIN) {
        for (struct extent block; pop_quick_list(heap, span, &block);)
            (void)merge_with_first_hole(heap, block);
        quick->heads[span / GRAIN] = END_OF_LIST;
    }
    for (size_t start = 0; quick->bytes != 0 && start < heap->arena.limit;) {
        struct extent block = extent_from(heap, start);
        if (is_empty(block)) break;
        if (!is_run(&packed, &heap->arena, start) && is_listed(heap, block)) {
            quick->bytes -= span_of(block) < quick->bytes ? span_of(block) : quick->bytes;
            flip_held(heap, start);
            block.end = merge_with_first_hole(heap, block);
        }
        start = block.end;
    }
    return quick->bytes != before;
}

/* Gathers room for a request in `run`. If the room is in the heap's last hole, this may empty the lists
 * instead, and say so. When sizes drift, old lists would let the heap creep upwards, so it grows only
 * while they hold less than 4 KiB plus a sixteenth of it. */
INLINE bool stop_hoarding(struct mymalloc_heap *heap, struct extent run, size_t need)
{
    if (is_empty(run) || !is_intact_run(heap, run)) return false;
    gather(heap, run, need);
    if (quick_of(heap)->bytes <= 4096 + run.start / 16) return false;
    if (end_of_first_hole(heap, run) != heap->arena.limit) return false;
    note_reach(heap,
               aligned_start(&packed, run.start, need) + need); /* a smaller heap would fail */
    return empty_quick_lists(heap);
}

#endif
