#include "history.h"

#if HISTORY_LENGTH > 0
#include "../header/header.h"
#include "../platform/place.h"
#include "blocks.h"
#include "heap.h"
#include "ledger.h"

/* Either makes a pointer that is odd and far from any memory, and a length that is huge or negative. */
enum { NEW_JUNK = 0xA5, FREED_JUNK = 0xDD };

/* The place in the ring of the entry that has `rank` older ones. */
INLINE size_t ring_place(const struct history *history, size_t rank)
{
    return (history->next + rank) % HISTORY_LENGTH;
}

INLINE const unsigned char *payload_of_entry(const struct freed *entry)
{
    return (const unsigned char *)~entry->address; /* NOLINT(performance-no-int-to-ptr) */
}

bool history_is_debugging(const struct history *history)
{
    return MYMALLOC_DEBUG || (MYMALLOC_HOSTED && UNLIKELY(history->debug_option));
}

/* More than a quarter would spread the live blocks over a small heap, and more than 16 MiB would cost a
 * large one real memory. */
void history_set_heap_size(struct history *history, size_t bytes)
{
    const uint32_t cap = UINT32_C(16) << 20;
    history->most_held = (size_t)SMALLER(bytes / 4, cap);
}

void history_clear(struct history *history)
{
    fill_bytes(history->ring, 0, sizeof history->ring);
    history->held_bytes = 0;
}

/* ---- Held blocks ---- */

/* The block that an entry holds. It is empty if its header is damaged. */
static struct extent held_block(const struct freed *entry)
{
    const struct mymalloc_heap *heap = entry->holder;
    const size_t start = (size_t)offset_of_payload(heap, payload_of_entry(entry));
    const struct extent block = blocks_extent(heap, start);
    const bool is_intact = !is_empty(block) && header_size_errors(arena_of(heap), block) == 0 &&
                           header_use(arena_of(heap), start) == USE_HELD;
    return is_intact ? block : extent_of(start, start);
}

/* The offset of the first byte that was written after the block was freed, or NONE. */
static size_t find_stale_write(const struct mymalloc_heap *heap, struct extent block)
{
    const unsigned char *payload = payload_at(heap, block.start);
    for (size_t offset = 0; offset < capacity_of(block); offset++)
        if (peek(payload + offset) != FREED_JUNK) return offset;
    return NONE;
}

size_t history_held_bytes(const struct history *history)
{
    return MYMALLOC_HOSTED || MYMALLOC_DEBUG ? history->held_bytes : 0;
}

/* The oldest entry is let go in any case, since it is the next to be written. */
RARE bool history_release(struct history *history, size_t most)
{
    for (size_t rank = 0; rank < HISTORY_LENGTH && (rank == 0 || history->held_bytes > most);
         rank++) {
        struct freed *entry = &history->ring[ring_place(history, rank)];
        if (entry->holder == NULL) continue;
        const struct extent block = held_block(entry);
        if (is_empty(block) || find_stale_write(entry->holder, block) != NONE) return false;
        (void)heap_merge(entry->holder, block);
        history->held_bytes -= span_of(block);
        entry->holder = NULL;
    }
    return true;
}

/* ---- Each call ---- */

void history_fill_new(const struct history *history, struct mymalloc_heap *heap, void *payload,
                      size_t from)
{
    if (!history_is_debugging(history)) return;
    const struct extent block = blocks_extent(heap, (size_t)offset_of_payload(heap, payload));
    fill_hidden((unsigned char *)payload + from, NEW_JUNK, blocks_size(heap, block) - from);
}

bool history_make_room(struct history *history)
{
    return !history_is_debugging(history) || history_release(history, history->most_held);
}

void history_record(struct history *history, const struct mymalloc_heap *heap,
                    const struct block *block, struct place place)
{
    if (MYMALLOC_LEAN && !history_is_debugging(history)) return;
    struct freed *entry = &history->ring[ring_place(history, 0)];
    const struct place origin = ledger_origin(heap, block->use);
    assert_that(entry->holder == NULL);
    history->next++;
    entry->address = ~(uintptr_t)payload_at(heap, block->extent.start);
    entry->origin_file = origin.file;
    entry->origin_line = origin.line;
    entry->freed_file = place.file;
    entry->freed_line = place.line;
    entry->size = block->size;
}

/* An owned heap's memory may be gone by the time that a held block would be looked at. */
RARE static void fill_and_hold(struct history *history, struct mymalloc_heap *heap,
                               struct extent block)
{
    fill_hidden(payload_at(heap, block.start), FREED_JUNK, capacity_of(block));
    if (heap->role == HEAP_OWNED) {
        (void)heap_merge(heap, block);
        return;
    }
    heap_hold(heap, block.start);
    history->held_bytes += span_of(block);
    history->ring[ring_place(history, HISTORY_LENGTH - 1)].holder = heap;
}

bool history_hold(struct history *history, struct mymalloc_heap *heap, struct extent block)
{
    if (!history_is_debugging(history)) return false;
    fill_and_hold(history, heap, block);
    return true;
}

/* ---- Reports ---- */

static void tell_entry(const struct freed *entry, struct mymalloc_error *error)
{
    error->size = entry->size;
    error->origin_file = place_recall(entry->origin_file, entry->origin_line);
    error->origin_line = entry->origin_line;
    error->freed_file = place_recall(entry->freed_file, entry->freed_line);
    error->freed_line = entry->freed_line;
}

struct mymalloc_heap *history_find_write(struct history *history, struct mymalloc_error *error)
{
    for (size_t rank = 0; history_held_bytes(history) != 0 && rank < HISTORY_LENGTH; rank++) {
        struct freed *entry = &history->ring[ring_place(history, rank)];
        struct mymalloc_heap *heap = entry->holder;
        if (heap == NULL) continue;
        const struct extent block = held_block(entry);
        const size_t offset = is_empty(block) ? 0 : find_stale_write(heap, block);
        if (offset == NONE) continue;

        error->kind = MYMALLOC_WRITE_AFTER_FREE;
        error->block = payload_of_entry(entry);
        error->offset = is_empty(block) ? -1 : (ptrdiff_t)offset;
        tell_entry(entry, error);
        if (!is_empty(block))
            fill_hidden(payload_at(heap, block.start), FREED_JUNK, capacity_of(block));
        else if (!ENGINE_SURVIVES_DAMAGE)
            entry->holder = NULL; /* it is beyond mending */
        return heap;
    }
    return NULL;
}

const void *history_tell(const struct history *history, const void *pointer, size_t beyond,
                         struct mymalloc_error *error)
{
    const struct freed *best = NULL;
    for (size_t rank = 0; rank < HISTORY_LENGTH; rank++) {
        const struct freed *entry = &history->ring[ring_place(history, rank)];
        const uintptr_t offset = (uintptr_t)pointer - ~entry->address;
        const bool is_outdone = best != NULL && payload_of_entry(best) == pointer;
        if (entry->address != 0 && (offset == 0 || (offset < entry->size + beyond && !is_outdone)))
            best = entry;
    }
    if (best == NULL) return NULL;
    tell_entry(best, error);
    return payload_of_entry(best);
}

#else

/* clang-format off */
bool history_is_debugging(const struct history *history) { (void)history; return false; }
void history_set_heap_size(struct history *history, size_t bytes) { (void)history, (void)bytes; }
void history_clear(struct history *history) { (void)history; }
size_t history_held_bytes(const struct history *history) { (void)history; return 0; }
bool history_release(struct history *history, size_t most) { (void)history, (void)most; return true; }
bool history_make_room(struct history *history) { (void)history; return true; }
void history_fill_new(const struct history *history, struct mymalloc_heap *heap, void *payload, size_t from)
    { (void)history, (void)heap, (void)payload, (void)from; }
void history_record(struct history *history, const struct mymalloc_heap *heap, const struct block *block, struct place place)
    { (void)history, (void)heap, (void)block, (void)place; }
bool history_hold(struct history *history, struct mymalloc_heap *heap, struct extent block)
    { (void)history, (void)heap, (void)block; return false; }
struct mymalloc_heap *history_find_write(struct history *history, struct mymalloc_error *error)
    { (void)history, (void)error; return NULL; }
const void *history_tell(const struct history *history, const void *pointer, size_t beyond, struct mymalloc_error *error)
    { (void)history, (void)pointer, (void)beyond, (void)error; return NULL; }
/* clang-format on */

#endif
