/* debug=1: a new block holds junk. A freed block is filled with other junk and held back, for as long
 * as the history remembers it. A write to it then shows as a byte that is not that junk. */
#ifndef MYMALLOC_DEBUG_H
#define MYMALLOC_DEBUG_H

#include "checks.h"

/* Either makes a pointer that is odd and far from any memory, and a length that is huge or negative. */
enum { NEW_JUNK = 0xA5, FREED_JUNK = 0xDD };

static bool debug_option;
static size_t held_bytes;

INLINE bool is_debugging(void)
{
    return MYMALLOC_DEBUG || (MYMALLOC_HOSTED && UNLIKELY(debug_option));
}

RARE void fill_with_junk(unsigned char *bytes, size_t count)
{
    fill_hidden(bytes, NEW_JUNK, count);
}

/* Fills the block that the history has just recorded, and holds it unless its heap could vanish meanwhile. */
RARE bool hold_for_debugging(struct mymalloc_heap *heap, size_t start, size_t end)
{
    const struct extent block = extent_of(start, end);
    fill_hidden(payload_at(heap, block.start), FREED_JUNK, capacity_of(block));
    if (!serves_malloc(heap)) return false;
    flip_held(heap, block.start);
    write_use(heap, block.start, HELD);
    held_bytes += span_of(block);
    return history_entry(HISTORY_LENGTH - 1)->is_held = true;
}

/* The block that an entry holds, and its heap. The block is empty if its header is damaged. */
static inline struct extent held_block(const struct freed *entry, struct mymalloc_heap **heap)
{
    const void *payload = (const void *)~entry->address; /* NOLINT(performance-no-int-to-ptr) */
    *heap = heap_holding(&main_heap, payload);
    const size_t start = (size_t)offset_of_payload(&packed, &(*heap)->arena, payload);
    const struct extent block = extent_of(start, end_of_block(&packed, &(*heap)->arena, start));
    const bool intact =
        !is_empty(block) && size_errors(*heap, block) == 0 && read_use(*heap, start) == HELD;
    return intact ? block : extent_of(start, start);
}

/* The offset of the first byte that was written after the block was freed, or NONE. */
static inline size_t find_stale_write(struct mymalloc_heap *heap, struct extent block)
{
    const size_t clean = count_equal(payload_at(heap, block.start), FREED_JUNK, capacity_of(block));
    return clean < capacity_of(block) ? clean : NONE;
}

/* Gives an entry's block to the engine. False if it has a fault, which must be reported first. */
static inline bool stop_holding(struct freed *entry)
{
    struct mymalloc_heap *heap = NULL;
    if (!entry->is_held) return true;
    const struct extent block = held_block(entry, &heap);
    if (is_empty(block) || find_stale_write(heap, block) != NONE) return false;
    entry->is_held = false;
    held_bytes -= span_of(block);
    flip_held(heap, block.start);
    (void)merge(&packed, &heap->arena, block);
    return true;
}

/* Lets the oldest blocks go, until the history has a free entry and at most `most` bytes are held. */
RARE bool hold_at_most(size_t most)
{
    for (size_t rank = 0; rank < HISTORY_LENGTH && (rank == 0 || held_bytes > most); rank++)
        if (!stop_holding(history_entry(rank))) return false;
    return true;
}

/* Whether a block that has passed prove() can be freed now. More held memory than this would spread
 * the live blocks over a small heap, and cost a large one real memory. */
RARE bool is_ready_to_hold(struct mymalloc_heap *heap, size_t start)
{
    const size_t quarter = total_limit(&main_heap) / 4, most = LARGEST_HEAP / 64;
    return !is_held(heap, start) &&
           hold_at_most(LARGEST_HEAP > 0xFFFF && quarter > most ? most : quarter);
}

#endif
