/* Lays out a fresh heap and the tables beside it. */
#ifndef MYMALLOC_LAYOUT_H
#define MYMALLOC_LAYOUT_H

#include "packed.h"

enum { FIRST_PAYLOAD = MAGIC_SIZE + HEADER, MOST_SITES = 256 };

/* Zeroed memory for each table that the build and the heap's size call for. */
struct tables {
    uint64_t *starts;   /* START_WORDS(size) */
    struct site *sites; /* site_count, a power of two from 4 to MOST_SITES */
    bound *nodes;       /* GUIDE_BOUNDS(HEAP_REGIONS(size)) */
    uint32_t *wide;     /* WIDE_ENTRIES(size), or NULL if that is 0 */
    unsigned site_count;
};

/* `heap` is zeroed, bytes + FIRST_PAYLOAD is aligned, and GUARD bytes follow the `size`. */
HOT void lay_out(struct mymalloc_heap *heap, unsigned char *bytes, size_t size,
                 struct tables tables)
{
    heap->arena.base = bytes + FIRST_PAYLOAD;
    heap->arena.limit = size - MAGIC_SIZE;
    heap->wide = tables.wide;
    if (heap == &main_heap) hide(bytes, size + GUARD);
    write_magic(heap);
    write_span(heap, 0, heap->arena.limit);
    write_use(heap, 0, FREE);
    if (MYMALLOC_INDEX) {
        struct index *index = index_of(heap);
        guide_init(&index->guide, tables.nodes, (size_t)HEAP_REGIONS(size));
        index->starts = tables.starts;
        index->suspect = NONE;
        flip_start(index, 0);
    }
    for (size_t i = 0; MYMALLOC_QUICK && i <= QUICK_SPAN / GRAIN; i++)
        quick_of(heap)->heads[i] = END_OF_LIST;
    if (!MYMALLOC_LEAN) {
        ledger_of(heap)->sites = tables.sites;
        ledger_of(heap)->site_mask = tables.site_count - 1;
        tables.sites[0].line = 1; /* or a call with no file and no line would match an empty slot */
        write_guard(heap);
    }
}

/* The bytes that all the tables of a heap take when they lie together. */
INLINE size_t table_bytes(size_t size, unsigned site_count)
{
    const size_t index = (size_t)START_WORDS(size) * sizeof(uint64_t) +
                         (size_t)GUIDE_BOUNDS(HEAP_REGIONS(size)) * sizeof(bound);
    return (MYMALLOC_INDEX ? index : 0) + (MYMALLOC_LEAN ? 0 : site_count * sizeof(struct site)) +
           (size_t)WIDE_ENTRIES(size) * sizeof(uint32_t);
}

/* Places the tables at `memory`, which is table_bytes() zeroed bytes aligned for any of them. */
INLINE struct tables tables_at(void *memory, size_t size, unsigned site_count)
{
    struct tables tables;
    tables.starts = (uint64_t *)memory;
    tables.sites = (struct site *)(tables.starts + (MYMALLOC_INDEX ? START_WORDS(size) : 0));
    tables.nodes = (bound *)(tables.sites + (MYMALLOC_LEAN ? 0 : site_count));
    tables.wide = WIDE_ENTRIES(size) != 0 ? (uint32_t *)tables.nodes : NULL; /* never both */
    tables.site_count = site_count;
    return tables;
}

/* The first place from `bytes` on for a heap whose first payload is aligned to `align`. */
INLINE unsigned char *aligned_heap(unsigned char *bytes, size_t align)
{
    return bytes + padding((size_t)(uintptr_t)bytes + FIRST_PAYLOAD, align);
}

#endif
