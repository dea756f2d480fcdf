/* Where the checks attach to the allocator: a block is handed out, proved, and taken back.
 *
 * These only say whether something is wrong. explain.h then finds out what.
 */
#ifndef MYMALLOC_CHECKS_H
#define MYMALLOC_CHECKS_H

#include "history.h"
#include "parity.h"
#include "slack.h"
#include "totals.h"

/* ---- Held blocks: freed, but still blocks to the engine ---- */

/* The index has a bit for them, unless it has only one bitmap. The use byte must do then. */
INLINE bool has_held_bits(struct mymalloc_heap *heap)
{
    return MYMALLOC_INDEX && BITMAPS(&packed, &heap->arena) > 1;
}

INLINE bit_word *held_word(struct mymalloc_heap *heap, size_t start)
{
    return &BITS_IN(&packed, &heap->arena, WORD_OF(&packed, start))[HELD_BITS];
}

INLINE bool is_held(struct mymalloc_heap *heap, size_t start)
{
    if (!CAN_HOLD) return false;
    if (has_held_bits(heap)) return has_bit(*held_word(heap, start), start / GRAIN);
    const bool can_hold = MYMALLOC_QUICK || serves_malloc(heap);
    return can_hold && read_use(heap, start) == HELD;
}

/* Starts or stops holding a block. The caller sees to its use byte. */
INLINE void flip_held(struct mymalloc_heap *heap, size_t start)
{
    if (has_held_bits(heap)) *held_word(heap, start) ^= only_bit(start / GRAIN);
}

/* ---- Headers ---- */

/* Whether the hole at `start` is followed by another before `end`, as in a run not yet merged.
 * The second hole's size is looked at too, or zeroed memory would pass for one. */
INLINE bool leads_to_hole(struct mymalloc_heap *heap, size_t start, size_t end)
{
    const size_t next = read_header_end(&heap->arena, start);
    return next != 0 && next < end && read_use(heap, next) == FREE &&
           read_header_end(&heap->arena, next) - 1 < end;
}

/* Whether a run's first header is as we left it. Without the index, nothing else says what a run is. */
INLINE bool is_intact_run(struct mymalloc_heap *heap, struct extent run)
{
    if (!MYMALLOC_INDEX) return true;
    if (read_use(heap, run.start) != FREE) return false;
    return size_errors(heap, run) == 0 || leads_to_hole(heap, run.start, run.end);
}

/* Whether a write past the block that ends at `end` has landed on what comes next. It would meet the
 * low size byte first, which is never 0 if spans are multiples of 4. */
INLINE bool is_written_over(struct mymalloc_heap *heap, size_t end)
{
    struct arena *arena = &heap->arena;
    if (UNLIKELY(end == arena->limit)) return !has_guard(heap);
    if (!MYMALLOC_INDEX) { /* with a grain of 1 most sizes are possible, so look past a hole */
        const size_t next = read_header_end(arena, end);
        if (GRAIN > 1 || next == 0 || next == arena->limit) return next == 0;
        return read_use(heap, end) == FREE && read_header_end(arena, next) == 0;
    }
    const struct extent next =
        extent_of(end, at_most(end_of_run(&packed, arena, end), arena->limit));
    if (LIKELY((size_errors(heap, next) & 0xFF) == 0)) return false;
    return !is_run(&packed, arena, end) || !leads_to_hole(heap, end, next.end);
}

/* ---- Sanitizers. They are not told of owned heaps, which have no end at which to undo it. ---- */

#define is_watched(heap) (UNDER_SANITIZER && serves_malloc(heap))

/* The bytes of a block that its client may use. */
INLINE size_t usable_size(struct extent block, size_t size)
{
    return MYMALLOC_LEAN ? capacity_of(block) : size;
}

/* ---- The three points ---- */

/* Makes a block live, and returns its payload. `has_contents` is for realloc. */
INLINE unsigned char *hand_out(struct mymalloc_heap *heap, struct extent block, size_t size,
                               bool has_contents, const char *file, int line)
{
    unsigned char *payload = payload_at(heap, block.start);
    const size_t slack = MYMALLOC_LEAN ? 0 : capacity_of(block) - size;
    count_in(heap, block, size);
    unsigned use = join_site(heap, file, HOOK_KEEP_SITE(payload, line));
    if (slack != 0) {
        write_slack(heap, block, slack, has_contents);
        use += HAS_SLACK;
    }
    write_header(heap, block, use);
    flip_parity(heap, block.start, use);
    if (is_watched(heap) && !has_contents) watch_new(payload, usable_size(block, size));
    ASSUME(payload != NULL);
    return payload;
}

/* Whether nothing has written past a live block. If so, its size is filled in. */
INLINE bool has_clean_end(struct mymalloc_heap *heap, struct block *block, bool is_ours)
{
    block->size = capacity_of(block->extent);
    if (MYMALLOC_LEAN) return true;
    if ((block->use & HAS_SLACK) == 0) return !is_written_over(heap, block->extent.end);
    const size_t slack = intact_slack(heap, block->extent, is_ours);
    block->size -= slack;
    return slack != 0;
}

/* Whether `pointer` is the payload of a live block that nothing has damaged. Fills in `*block`. */
INLINE bool prove(struct mymalloc_heap *heap, const void *pointer, struct block *block)
{
    const uintptr_t offset = offset_of_payload(&packed, &heap->arena, pointer);
    const size_t start = (size_t)offset;
    block->extent = extent_of(start, prove_block(&packed, &heap->arena, offset));
    if (UNLIKELY(block->extent.end == 0 || (MYMALLOC_QUICK && is_held(heap, start)))) return false;
    block->use = read_use(heap, start);
    if (MYMALLOC_INDEX && UNLIKELY(size_errors(heap, block->extent) != 0)) return false;
    if (!IS_BRIEF && UNLIKELY(!is_live_use(heap, block->use))) return false;
    return has_clean_end(heap, block, true);
}

/* Undoes hand_out(). */
INLINE void take_back(struct mymalloc_heap *heap, const struct block *block)
{
    count_out(heap, block->extent, block->size);
    flip_parity(heap, block->extent.start, block->use);
    leave_site(heap, block->use);
}

/* What free does to a block that it has proved, before the block's room goes anywhere. */
INLINE void note_free(struct mymalloc_heap *heap, const struct block *block, const char *file,
                      int line)
{
    if (keeps_history()) record_free(heap, block, file, line);
    take_back(heap, block);
    if (is_watched(heap))
        watch_freed(payload_at(heap, block->extent.start), capacity_of(block->extent));
}

#endif
