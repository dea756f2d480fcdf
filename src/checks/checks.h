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
    return MYMALLOC_INDEX && count_bitmaps(&heap->arena) > 1;
}

INLINE bit_word *held_word(struct mymalloc_heap *heap, size_t start)
{
    return &bits_in(&packed, &heap->arena, word_of(&packed, start))[HELD_BITS];
}

INLINE bool is_held(struct mymalloc_heap *heap, size_t start)
{
    if (!CAN_HOLD) return false;
    return has_held_bits(heap) ? has_bit(*held_word(heap, start), start / GRAIN)
                               : read_use(heap, start) == HELD;
}

/* Starts or stops holding a block. The caller sees to its use byte. */
INLINE void flip_held(struct mymalloc_heap *heap, size_t start)
{
    if (has_held_bits(heap)) *held_word(heap, start) ^= only_bit(start / GRAIN);
}

/* ---- Headers ---- */

/* The block or run that starts at `start`. Without the index it is empty if its header is damaged. */
INLINE struct extent extent_at(struct mymalloc_heap *heap, size_t start)
{
    const bool run = is_run(&packed, &heap->arena, start);
    return extent_of(start, run ? end_of_run(&packed, &heap->arena, start)
                                : end_of_block(&packed, &heap->arena, start));
}

/* Whether the hole at `start` is followed by another before `end`, as in a run not yet merged. */
INLINE bool leads_to_hole(struct mymalloc_heap *heap, size_t start, size_t end)
{
    const size_t span = read_record(&heap->arena, start).span;
    return span != 0 && span < end - start && read_use(heap, start + span) == FREE;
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
        const struct record next = read_record(arena, end);
        const bool look_past = GRAIN == 1 && next.is_free && end + next.span < arena->limit;
        return (look_past ? read_record(arena, end + next.span) : next).span == 0;
    }
    const struct extent next = extent_of(end, end_of_run(&packed, arena, end));
    if (!UNLIKELY(size_errors(heap, next) & 0xFF)) return false;
    if (is_run(&packed, arena, end)) return !leads_to_hole(heap, end, next.end);
    return next.end <= arena->limit ||
           (size_errors(heap, extent_of(end, arena->limit)) & 0xFF) != 0;
}

/* ---- The three points ---- */

/* Makes a block live, and returns its payload. `has_contents` is for realloc. */
INLINE unsigned char *hand_out(struct mymalloc_heap *heap, struct extent block, size_t size,
                               bool has_contents, const char *file, int line)
{
    unsigned char *payload = payload_at(heap, block.start);
    const size_t slack = MYMALLOC_LEAN ? 0 : capacity_of(block) - size;
    unsigned use = join_site(heap, file, HOOK_KEEP_SITE(payload, line));
    if (slack != 0) {
        write_slack(heap, block, slack, has_contents);
        use += HAS_SLACK;
    }
    write_header(heap, block, use);
    flip_parity(heap, block.start, use);
    count_in(heap, block, size);
    return payload;
}

/* Whether nothing has written past a live block. If so, `*size` gets the size that was asked for. */
INLINE bool has_clean_end(struct mymalloc_heap *heap, struct extent block, unsigned use,
                          size_t *size)
{
    *size = capacity_of(block);
    if (MYMALLOC_LEAN) return true;
    if ((use & HAS_SLACK) == 0) return !is_written_over(heap, block.end);
    const size_t slack = intact_slack(heap, block);
    *size -= slack;
    return slack != 0;
}

/* Whether `pointer` is the payload of a live block that nothing has damaged. Fills in `*block`. */
INLINE bool prove(struct mymalloc_heap *heap, const void *pointer, struct block *block)
{
    const uintptr_t offset = offset_of_payload(&packed, &heap->arena, pointer);
    const size_t start = (size_t)offset;
    if (UNLIKELY(!is_block(&packed, &heap->arena, offset))) return false;
    if (MYMALLOC_QUICK && is_held(heap, start)) return false;
    block->extent = extent_of(start, end_of_block(&packed, &heap->arena, start));
    block->use = read_use(heap, start);
    if (MYMALLOC_INDEX && UNLIKELY(size_errors(heap, block->extent) != 0)) return false;
    if ((MYMALLOC_INDEX || CAN_HOLD || !MYMALLOC_LEAN) && UNLIKELY(!is_live_use(heap, block->use)))
        return false;
    return has_clean_end(heap, block->extent, block->use, &block->size);
}

/* Undoes hand_out(). */
INLINE void take_back(struct mymalloc_heap *heap, struct block block)
{
    count_out(heap, block.extent, block.size);
    flip_parity(heap, block.extent.start, block.use);
    leave_site(heap, block.use);
}

/* ---- Sanitizers. They are not told of owned heaps, which have no end at which to undo it. ---- */

INLINE bool is_watched(const struct mymalloc_heap *heap)
{
    return UNDER_SANITIZER && serves_malloc(heap);
}

/* The bytes of a block that its client may use. */
INLINE size_t usable_size(struct extent block, size_t size)
{
    return MYMALLOC_LEAN ? capacity_of(block) : size;
}

#endif
