/* The tables that lie beside a heap: how large they are, and how a heap is set up over them. */
#ifndef MYMALLOC_TABLES_H
#define MYMALLOC_TABLES_H

#include "heap.h"

enum { FIRST_PAYLOAD = MAGIC_SIZE + HEADER };

/* The lengths of the tables of a heap of `size` bytes. */
#define GRAINS(size) DIVIDE_UP((uint32_t)(size)-MAGIC_SIZE, GRAIN)
#define EDGE_WORDS(size) (MYMALLOC_INDEX ? BITMAP_LENGTH(GRAINS(size)) : 0)

#define BOUND_NODES(size, bitmaps) (MYMALLOC_INDEX ? BOUNDS_LENGTH(GRAINS(size), bitmaps) : 0)
#define HAS_WIDE_TABLE (!MYMALLOC_INDEX || MYMALLOC_QUICK)
#define WIDE_ENTRIES(size) \
    (!HAS_WIDE_TABLE || (uint32_t)(size) >> 16 == 0 ? 0 : ((uint32_t)(size) >> 16) + 1)
#define PARITY_BYTES(size) (MYMALLOC_LEAN ? 0 : EDGE_WORDS(size))

/* Zeroed memory for each table that the build calls for. */
struct tables {
    struct site *sites;
    bit_word *words;
    bound *nodes;
    unsigned most_lines; /* that `sites` has room for */
    unsigned bitmaps;
};

/* Two tables that only the main heap has a pointer to, which heap= changes. Other heaps have no
 * parity, and keep their wide capacities just after their struct. */
static uint32_t myblock_wide[LARGER(WIDE_ENTRIES(MYMALLOC_HEAP_SIZE), 1)],
    *main_wide = myblock_wide;
static unsigned char myblock_parities[LARGER(PARITY_BYTES(MYMALLOC_HEAP_SIZE), 1)],
    *parities = myblock_parities;

INLINE uint32_t *wide_table(struct mymalloc_heap *heap)
{
    return heap == &main_heap ? main_wide : (uint32_t *)(void *)(heap + 1);
}

/* The bytes that a heap's tables take when they lie together. */
static inline size_t table_bytes(size_t size, unsigned site_count, unsigned bitmaps)
{
    const uint32_t words = EDGE_WORDS(size) * bitmaps;
    const size_t wide = (size_t)WIDE_ENTRIES(size) * sizeof(uint32_t);
    return wide + (site_count + words != 0 ? padding(wide, sizeof(void *)) : 0) +
           site_count * sizeof(struct site) + (size_t)words * sizeof(bit_word) +
           (size_t)BOUND_NODES(size, bitmaps) * sizeof(bound);
}

/* Places the tables at `memory`, which is table_bytes() zeroed bytes aligned for any of them. The
 * wide capacities come first. */
static inline struct tables tables_at(void *memory, size_t size, unsigned site_count,
                                      unsigned bitmaps)
{
    const size_t wide = (size_t)WIDE_ENTRIES(size) * sizeof(uint32_t);
    struct tables tables;
    memory = (unsigned char *)memory + wide + padding(wide, sizeof(void *));
    tables.sites = (struct site *)memory;
    tables.words = (bit_word *)(void *)(tables.sites + site_count);
    tables.nodes = (bound *)(void *)(tables.words + EDGE_WORDS(size) * bitmaps);
    tables.bitmaps = bitmaps;
    tables.most_lines = site_count - 1;
    return tables;
}

/* The first place from `bytes` on for a heap whose first payload is aligned to `align`. */
static inline unsigned char *aligned_heap(unsigned char *bytes, size_t align)
{
    return bytes + padding((size_t)(uintptr_t)bytes + FIRST_PAYLOAD, align);
}

/* A head that is past the end of any heap ends its list. */
static inline void clear_quick_lists(struct mymalloc_heap *heap)
{
    fill_bytes(quick_of(heap)->heads, 0xFF, sizeof quick_of(heap)->heads);
    quick_of(heap)->bytes = 0;
}

/* A call with no file and no line starts its search at slot 1, and must not match it while it is empty. */
INLINE void open_sites(struct site *zeroed) { zeroed[1].line = -1; }

/* `heap` is zeroed, bytes + FIRST_PAYLOAD is aligned, and GUARD bytes follow the `size`. */
INLINE void open_heap(struct mymalloc_heap *heap, unsigned char *bytes, size_t size,
                      struct tables tables)
{
    heap->arena.base = bytes + MAGIC_SIZE;
    heap->arena.limit = size - MAGIC_SIZE;
    if (MYMALLOC_INDEX)
        open_index(index_of(heap), tables.words, tables.bitmaps, tables.nodes,
                   (size_t)GRAINS(size));
    if (MYMALLOC_QUICK) clear_quick_lists(heap);
    if (!MYMALLOC_LEAN) {
        totals_of(heap)->sites = tables.sites;
        totals_of(heap)->most_lines = tables.most_lines;
    }
    write_empty_heap(heap);
}

#endif
