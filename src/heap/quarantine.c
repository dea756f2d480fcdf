/* The quarantine remembers the last blocks to be freed, so that a report can say where a block was
 * allocated and freed. A lean build remembers them only under debug=1.
 *
 * Under debug=1 it also holds them back. A new block then holds junk, and a freed one other junk, for as
 * long as it is remembered. A write after free shows as a byte that is not that junk.
 */
#include "heap.h"

/* Either junk makes a pointer that is odd and far from any memory, and a length that is huge or negative. */
enum { NEW_JUNK = 0xA5, FREED_JUNK = 0xDD };

/* The position in the ring of the entry that has `rank` older ones. */
INLINE size_t ring_index(const struct quarantine *quarantine, size_t rank)
{
    return (quarantine->next + rank) % QUARANTINE_LENGTH;
}

INLINE const unsigned char *payload_of_entry(const struct freed_block *entry)
{
    return (const unsigned char *)~entry->address; /* NOLINT(performance-no-int-to-ptr) */
}

/* Holding more than a quarter would spread the live blocks over a small heap, and more than 16 MiB would cost a
 * large one real memory. */
void quarantine_set_heap_size(struct quarantine *quarantine, size_t bytes)
{
    const uint32_t cap = UINT32_C(16) << 20;
    if (HAS_QUARANTINE) quarantine->most_held = (size_t)SMALLER(bytes / 4, cap);
}

void quarantine_clear(struct quarantine *quarantine)
{
    if (!HAS_QUARANTINE) return;
    fill_bytes(quarantine->ring, 0, sizeof quarantine->ring);
    quarantine->held_bytes = 0;
}

/* ---- Held blocks ---- */

/* The block that an entry holds. It is empty if its header is damaged. */
static struct extent held_block(const struct freed_block *entry)
{
    const struct mymalloc_heap *heap = entry->holder;
    const size_t start = (size_t)offset_of_payload(heap, payload_of_entry(entry));
    const struct extent block = blocks_extent(heap, start);
    const bool is_intact = !is_empty(block) && header_size_errors(memory_of(heap), block) == 0 &&
                           header_use(memory_of(heap), start) == USE_HELD;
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

/* The oldest entry is let go in any case, since it is the next to be written. */
NOINLINE bool quarantine_release(struct quarantine *quarantine, size_t most)
{
    if (!HAS_QUARANTINE) return true;
    for (size_t rank = 0; rank < QUARANTINE_LENGTH && (rank == 0 || quarantine->held_bytes > most);
         rank++) {
        struct freed_block *entry = &quarantine->ring[ring_index(quarantine, rank)];
        if (entry->holder == NULL) continue;
        const struct extent block = held_block(entry);
        if (is_empty(block) || find_stale_write(entry->holder, block) != NONE) return false;
        (void)heap_merge_held(entry->holder, block);
        quarantine->held_bytes -= span_of(block);
        entry->holder = NULL;
    }
    return true;
}

/* ---- Each call ---- */

void quarantine_fill_new(const struct quarantine *quarantine, struct mymalloc_heap *heap,
                         void *payload, size_t from)
{
    if (!quarantine_is_debugging(quarantine)) return;
    const struct extent block = blocks_extent(heap, (size_t)offset_of_payload(heap, payload));
    fill_hidden((unsigned char *)payload + from, NEW_JUNK, blocks_size(heap, block) - from);
}

bool quarantine_make_room(struct quarantine *quarantine)
{
    return !quarantine_is_debugging(quarantine) ||
           quarantine_release(quarantine, quarantine->most_held);
}

void quarantine_record(struct quarantine *quarantine, const struct mymalloc_heap *heap,
                       const struct block *block, struct call_site site)
{
    if (!HAS_QUARANTINE) return;
    struct freed_block *entry = &quarantine->ring[ring_index(quarantine, 0)];
    const struct call_site origin = sites_origin(heap, block->use);
    assert_that(entry->holder == NULL);
    quarantine->next++;
    entry->address = ~(uintptr_t)payload_at(heap, block->extent.start);
    entry->origin_file = origin.file;
    entry->origin_line = origin.line;
    entry->freed_file = site.file;
    entry->freed_line = site.line;
    entry->size = block->size;
}

/* An owned heap's memory may be gone by the time that a held block would be looked at. */
COLD void quarantine_hold(struct quarantine *quarantine, struct mymalloc_heap *heap,
                          const struct block *live, struct call_site site)
{
    const struct extent block = live->extent;
    quarantine_record(quarantine, heap, live, site);
    heap_take_back(heap, live);
    fill_hidden(payload_at(heap, block.start), FREED_JUNK, capacity_of(block));
    if (heap->role == HEAP_OWNED) {
        (void)heap_merge(heap, block);
        return;
    }
    heap_hold(heap, block.start);
    quarantine->held_bytes += span_of(block);
    quarantine->ring[ring_index(quarantine, QUARANTINE_LENGTH - 1)].holder = heap;
}

/* ---- Reports ---- */

static void describe_entry(const struct freed_block *entry, struct mymalloc_error *error)
{
    error->size = entry->size;
    error->origin_file = site_recall(entry->origin_file, entry->origin_line);
    error->origin_line = entry->origin_line;
    error->freed_file = site_recall(entry->freed_file, entry->freed_line);
    error->freed_line = entry->freed_line;
}

struct mymalloc_heap *quarantine_find_write(struct quarantine *quarantine,
                                            struct mymalloc_error *error)
{
    for (size_t rank = 0; quarantine_held_bytes(quarantine) != 0 && rank < QUARANTINE_LENGTH;
         rank++) {
        struct freed_block *entry = &quarantine->ring[ring_index(quarantine, rank)];
        struct mymalloc_heap *heap = entry->holder;
        if (heap == NULL) continue;
        const struct extent block = held_block(entry);
        const size_t offset = is_empty(block) ? 0 : find_stale_write(heap, block);
        if (offset == NONE) continue;

        error->kind = MYMALLOC_WRITE_AFTER_FREE;
        error->block = payload_of_entry(entry);
        error->offset = is_empty(block) ? -1 : (ptrdiff_t)offset;
        describe_entry(entry, error);
        if (!is_empty(block))
            fill_hidden(payload_at(heap, block.start), FREED_JUNK, capacity_of(block));
        else if (!MYMALLOC_INDEX)
            entry->holder = NULL; /* it is beyond repair */
        return heap;
    }
    return NULL;
}

const void *quarantine_describe(const struct quarantine *quarantine, const void *pointer,
                                size_t beyond, struct mymalloc_error *error)
{
    const struct freed_block *best = NULL;
    for (size_t rank = 0; HAS_QUARANTINE && rank < QUARANTINE_LENGTH; rank++) {
        const struct freed_block *entry = &quarantine->ring[ring_index(quarantine, rank)];
        const uintptr_t offset = (uintptr_t)pointer - ~entry->address;
        const bool is_outdone = best != NULL && payload_of_entry(best) == pointer;
        if (entry->address != 0 && (offset == 0 || (offset < entry->size + beyond && !is_outdone)))
            best = entry;
    }
    if (best == NULL) return NULL;
    describe_entry(best, error);
    return payload_of_entry(best);
}
