/* Quick lists need to know where a run's first hole ends; see stop_hoarding(). The engine's headers
 * take in as much of a run as they can, so these steps shorten them again.
 *
 *     before a free          | block | hole | hole |
 *     the engine's header    | hole                |
 *     with quick lists       | hole         | hole |
 */
#ifndef MYMALLOC_FIRST_HOLE_H
#define MYMALLOC_FIRST_HOLE_H

#include "../checks/survey.h"

static inline size_t end_of_first_hole(struct mymalloc_heap *heap, struct extent run)
{
    const bool has_more = !is_empty(run) && leads_to_hole(heap, run.start, run.end);
    return has_more ? read_header_end(&heap->arena, run.start) : run.end;
}

static inline void make_one_hole(struct mymalloc_heap *heap, struct extent run)
{
    write_header(heap, run, FREE);
}

/* A header that is WIDE for a moment takes the table's entry from a later hole, which needs it back. */
static inline uint32_t *wide_entry(struct mymalloc_heap *heap, size_t start, uint32_t *none)
{
    return WIDE_ENTRIES(heap->arena.limit) != 0 ? &wide_table(heap)[(uint32_t)start >> 16] : none;
}

/* merge(), with a header that takes in one hole at most. Returns the end of the run. */
RARE size_t merge_with_first_hole(struct mymalloc_heap *heap, struct extent block)
{
    uint32_t none = 0, *entry = wide_entry(heap, block.start, &none), saved = *entry;
    const struct extent after = extent_of(block.end, merge_block(heap, block).end);
    *entry = saved;
    write_header(heap, extent_of(block.start, end_of_first_hole(heap, after)), FREE);
    return after.end;
}

/* Makes a run one hole, unless its first hole has room for the request and for any rest's header. */
static inline void gather(struct mymalloc_heap *heap, struct extent run, size_t need)
{
    const size_t cut = aligned_start(&packed, run.start, need) + span_for(&packed, need);
    const size_t end = end_of_first_hole(heap, run);
    if (end != run.end && end < cut + (GRAIN > HEADER ? 0 : HEADER + 1)) make_one_hole(heap, run);
}

/* split(), for a block that lies in the run's first hole. */
static inline struct extent split_first_hole(struct mymalloc_heap *heap, struct extent run,
                                             size_t start, size_t span)
{
    size_t end = end_of_first_hole(heap, run);
    if (end == start + span) end = end_of_first_hole(heap, extent_of(end, run.end));
    if (end == run.end) return split(&packed, &heap->arena, run, start, span);
    uint32_t none = 0, *entry = wide_entry(heap, start + span, &none), saved = *entry;
    const struct extent block = split(&packed, &heap->arena, run, start, span);
    *entry = saved;
    write_header(heap, extent_of(block.end, end), FREE);
    return block;
}

#endif
