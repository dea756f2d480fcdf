#include "setup.h"

#include "../header/header.h"
#include "blocks.h"
#include "heap.h"
#include "quick.h"

static void write_empty_heap(const struct arena *arena)
{
    header_write_magic(arena);
    header_write(arena, extent_of(0, arena->limit), USE_FREE);
    header_write_guard(arena);
}

void setup_open(struct mymalloc_heap *heap, unsigned char *bytes, size_t size,
                const struct heap_tables *tables)
{
    const struct arena arena = {bytes + MAGIC_SIZE, size - MAGIC_SIZE};
    assert_that(size >= SMALLEST_HEAP && (uintptr_t)(bytes + FIRST_PAYLOAD) % ALIGN == 0);
    engine_open(&heap->engine, arena, &tables->index);
    if (heap->role != HEAP_BANK) ledger_open(heap, tables->ledger, tables->lines);
    if (heap->role == HEAP_MAIN) parity_open(heap, tables->parity);
    if (heap_is_watched(heap)) sanitizer_hide(bytes, size + GUARD);
    write_empty_heap(&arena);
}

void setup_empty(struct mymalloc_heap *heap)
{
    for (struct extent block = extent_of(0, 0); heap_is_watched(heap) && blocks_next(heap, &block);)
        if (blocks_state(heap, block.start) == STATE_LIVE)
            sanitizer_freed(payload_at(heap, block.start), capacity_of(block));
    heap->requests = heap->failures = 0;
    heap->errors = 0;
    heap->is_in_doubt = false;
    engine_clear(&heap->engine);
    parity_clear(heap);
    ledger_clear(heap);
    quick_clear(heap);
    write_empty_heap(arena_of(heap));
}

/* ---- Tables in one piece ----
 *
 *     | ledger | words | nodes | parity | padding | wide table | the heap's bytes | guard |
 */

/* An owned heap has room for 3 lines in up to 2 KiB, and twice as many each time that it doubles. */
static unsigned lines_for(size_t size, enum heap_role role)
{
    unsigned lines = role == HEAP_OWNED ? 3 : LEDGER_MOST_LINES;
    while (lines < LEDGER_MOST_LINES && lines / 3 * 4 < size / 512) lines *= 2;
    return SMALLER(lines, (unsigned)LEDGER_MOST_LINES);
}

/* The offset at which each ends. */
struct table_ends {
    size_t ledger, words, nodes, parity;
};

static struct table_ends find_table_ends(size_t size, enum heap_role role)
{
    const unsigned is_owned = role == HEAP_OWNED;
    struct table_ends ends;
    ends.ledger = role == HEAP_BANK ? 0 : LEDGER_BYTES(lines_for(size, role), is_owned);
    ends.words = ends.ledger + (size_t)ENGINE_WORDS(size, is_owned) * sizeof(bit_word);
    ends.nodes = ends.words + (size_t)ENGINE_NODES(size, is_owned) * sizeof(bound);
    ends.parity = ends.nodes + (role == HEAP_MAIN ? (size_t)PARITY_BYTES(size) : 0);
    return ends;
}

size_t setup_table_bytes(size_t size, enum heap_role role)
{
    return find_table_ends(size, role).parity + (size_t)HEADER_TABLE_BYTES(size);
}

void setup_open_in(struct mymalloc_heap *heap, void *memory, size_t size, size_t align)
{
    const enum heap_role role = (enum heap_role)heap->role;
    const struct table_ends ends = find_table_ends(size, role);
    unsigned char *front = (unsigned char *)memory, *bytes = front + setup_table_bytes(size, role);
    struct heap_tables tables;
    tables.ledger = front;
    tables.lines = lines_for(size, role);
    tables.index.words = (bit_word *)(void *)(front + ends.ledger);
    tables.index.nodes = (bound *)(void *)(front + ends.words);
    tables.index.is_compact = role == HEAP_OWNED;
    tables.parity = front + ends.nodes;
    bytes += padding((size_t)(uintptr_t)bytes + FIRST_PAYLOAD, align);
    if (heap_is_watched(heap))
        sanitizer_hide(front + ends.parity, (size_t)(bytes - front) + FIRST_PAYLOAD - ends.parity);
    setup_open(heap, bytes, size, &tables);
}
