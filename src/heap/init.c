/* Lays a heap out over memory that the caller brings, and links banks to a main heap. */
#include "heap.h"

static void write_empty_heap(const struct heap_memory *memory)
{
    header_write_magic(memory);
    header_write(memory, extent_of(0, memory->limit), USE_FREE);
    header_write_guard(memory);
}

void init_heap(struct mymalloc_heap *heap, unsigned char *bytes, size_t size,
               const struct heap_tables *tables)
{
    assert_that(size >= SMALLEST_HEAP && (uintptr_t)(bytes + FIRST_PAYLOAD) % ALIGN == 0);
    heap->index.memory.base = bytes + MAGIC_SIZE;
    heap->index.memory.limit = size - MAGIC_SIZE;
    index_open(&heap->index, &tables->index);
    sites_open(heap, tables);
    if (heap_is_watched(heap)) sanitizer_hide(bytes, size + GUARD);
    write_empty_heap(memory_of(heap));
}

void init_empty(struct mymalloc_heap *heap)
{
    for (struct extent block = extent_of(0, 0); heap_is_watched(heap) && blocks_next(heap, &block);)
        if (blocks_state(heap, block.start) == STATE_LIVE)
            sanitizer_freed(payload_at(heap, block.start), capacity_of(block));
    heap->requests = heap->failures = 0;
    heap->errors = 0;
    heap->is_in_doubt = false;
    index_clear(&heap->index);
    sites_clear(heap);
    quick_clear(heap);
    write_empty_heap(memory_of(heap));
}

/* ---- A heap with its tables before it ----
 *
 *     | call sites | bitmaps | max-tree | parity | gap | wide table | the heap's bytes | guard |
 */

/* An owned heap has room for 3 call sites in up to 2 KiB, and twice as many each time that it doubles. */
static unsigned sites_for(size_t size, enum heap_role role)
{
    if (role != HEAP_OWNED) return MAIN_CALL_SITES(size);
    unsigned sites = 3;
    while (sites < MOST_CALL_SITES && sites / 3 * 4 < size / 512) sites *= 2;
    return SMALLER(sites, (unsigned)MOST_CALL_SITES);
}

/* The offset at which each table ends. */
struct table_ends {
    size_t sites, words, nodes, parity;
};

static struct table_ends find_table_ends(size_t size, enum heap_role role)
{
    const unsigned is_owned = role == HEAP_OWNED;
    struct table_ends ends;
    ends.sites = role == HEAP_BANK ? 0 : SITE_TABLE_BYTES(sites_for(size, role), is_owned);
    ends.words = ends.sites + (size_t)BITMAP_WORDS(size) * (is_owned ? 1 : 2) * sizeof(bit_word);
    ends.nodes = ends.words + (size_t)INDEX_NODES(size, is_owned) * sizeof(byte_count);
    ends.parity = ends.nodes + (role == HEAP_MAIN ? (size_t)PARITY_BYTES(size) : 0);
    return ends;
}

size_t init_table_bytes(size_t size, enum heap_role role)
{
    return find_table_ends(size, role).parity + (size_t)HEADER_TABLE_BYTES(size);
}

void init_heap_and_tables(struct mymalloc_heap *heap, void *memory, size_t size, size_t align)
{
    const enum heap_role role = (enum heap_role)heap->role;
    const struct table_ends ends = find_table_ends(size, role);
    unsigned char *front = (unsigned char *)memory, *bytes = front + init_table_bytes(size, role);
    struct heap_tables tables;
    tables.site_table = front;
    tables.sites = sites_for(size, role);
    tables.index.taken = (bit_word *)(void *)(front + ends.sites);
    tables.index.freed = (bit_word *)(void *)(front + ends.words) - BITMAP_WORDS(size);
    tables.index.nodes = (byte_count *)(void *)(front + ends.words);
    tables.index.leaves = (size_t)INDEX_LEAVES(size, role == HEAP_OWNED);
    tables.parity = front + ends.nodes;
    bytes += padding_to((size_t)(uintptr_t)bytes + FIRST_PAYLOAD, align);
    if (heap_is_watched(heap))
        sanitizer_hide(front + ends.parity, (size_t)(bytes - front) + FIRST_PAYLOAD - ends.parity);
    init_heap(heap, bytes, size, &tables);
}

/* ---- A heap with its struct in the same memory: a bank, or an owned heap ----
 *
 *     | gap | its struct | its tables | gap | the heap's bytes | guard |
 */

struct struct_probe {
    char first;
    struct linked_heap second;
};
#define STRUCT_ALIGN offsetof(struct struct_probe, second)

static size_t struct_bytes(enum heap_role role)
{
    return role == HEAP_OWNED ? sizeof(struct mymalloc_heap) : sizeof(struct linked_heap);
}

/* In a heap whose size is one more than a multiple of 4, the last block's low size byte could be 0,
 * and hide a string's terminator. */
static bool hides_terminator(size_t size) { return size % 4 == 1; }

/* The memory that a heap of `size` bytes takes, however that is aligned. It grows with `size`. */
static size_t footprint_of(size_t size, enum heap_role role)
{
    const size_t front = STRUCT_ALIGN - 1 + struct_bytes(role) + init_table_bytes(size, role);
    return front + ALIGN - 1 + size + GUARD;
}

size_t init_size_in(size_t bytes, enum heap_role role)
{
    size_t fits = SMALLEST_HEAP, fails = (size_t)LARGEST_HEAP + 1;
    if (footprint_of(fits, role) > bytes) return 0;
    while (fails - fits > 1) {
        const size_t middle = fits + (fails - fits) / 2;
        if (footprint_of(middle, role) <= bytes)
            fits = middle;
        else
            fails = middle;
    }
    return hides_terminator(fits) ? fits - 1 : fits;
}

size_t init_memory_for(size_t size, enum heap_role role)
{
    return footprint_of(hides_terminator(size) ? size + 1 : size, role);
}

struct mymalloc_heap *init_heap_in(void *memory, size_t size, enum heap_role role)
{
    unsigned char *start =
        (unsigned char *)memory + padding_to((size_t)(uintptr_t)memory, STRUCT_ALIGN);
    struct mymalloc_heap *heap = (struct mymalloc_heap *)fill_bytes(
        start, 0, struct_bytes(role) + init_table_bytes(size, role));
    heap->role = role & 3U;
    init_heap_and_tables(heap, start + struct_bytes(role), size, ALIGN);
    return heap;
}

/* ---- Banks ---- */

struct mymalloc_heap *banks_next(const struct mymalloc_heap *heap)
{
    if (heap->role == HEAP_OWNED) return NULL;
    return (struct mymalloc_heap *)((const struct linked_heap *)heap)->next;
}

struct mymalloc_heap *banks_holding(struct mymalloc_heap *heap, const void *pointer)
{
    for (struct mymalloc_heap *bank = banks_next(heap); bank != NULL; bank = banks_next(bank))
        if ((uintptr_t)pointer - (uintptr_t)memory_of(bank)->base < limit_of(bank)) return bank;
    return heap;
}

size_t banks_total(const struct mymalloc_heap *heap)
{
    size_t total = 0;
    for (; heap != NULL; heap = banks_next(heap)) total += limit_of(heap);
    return total;
}

void banks_append(struct mymalloc_heap *heap, struct mymalloc_heap *bank)
{
    assert_that(heap->role == HEAP_MAIN && bank->role == HEAP_BANK);
    sites_share(heap, bank);
    while (banks_next(heap) != NULL) heap = banks_next(heap);
    ((struct linked_heap *)heap)->next = (struct linked_heap *)bank;
}
