/* debug=1: a new block holds junk. A freed block is filled with other junk and held back, for as long
 * as the history remembers it. A write to it then shows as a byte that is not that junk. */
#ifndef MYMALLOC_DEBUG_H
#define MYMALLOC_DEBUG_H

#include "survey.h"

/* Either makes a pointer that is odd and far from any memory, and a length that is huge or negative. */
enum { NEW_JUNK = 0xA5, FREED_JUNK = 0xDD };

static size_t held_bytes;

static inline void fill_new_block(struct mymalloc_heap *heap, void *payload, size_t size)
{
    const size_t start = (size_t)offset_of_payload(&packed, &heap->arena, payload);
    fill_hidden((unsigned char *)payload, NEW_JUNK, usable_size(extent_from(heap, start), size));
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
    (void)merge_block(heap, block);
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

/* Whether `pointer` is a block that can be freed now. Fills in `*block`. */
static bool can_free(struct mymalloc_heap *heap, const void *pointer, struct block *block)
{
    return prove(heap, pointer, block) &&
           (!is_debugging() || is_ready_to_hold(heap, block->extent.start));
}

/* Fills a block that is being freed, and holds it unless its heap could vanish meanwhile. */
static inline void hold_back(struct mymalloc_heap *heap, const struct block *block,
                             const char *file, int line)
{
    note_free(heap, block, file, line);
    fill_hidden(payload_at(heap, block->extent.start), FREED_JUNK, capacity_of(block->extent));
    if (!serves_malloc(heap)) {
        (void)merge_block(heap, block->extent);
        return;
    }
    flip_held(heap, block->extent.start);
    write_use(heap, block->extent.start, HELD);
    held_bytes += span_of(block->extent);
    history_entry(HISTORY_LENGTH - 1)->is_held = true;
}

#endif
