/* What the search for leaks needs from inside the heap. The heap's lock is held. */
#ifndef MYMALLOC_RUN_BLOCKS_H
#define MYMALLOC_RUN_BLOCKS_H

#include "../../src/heap/inspect.h"
#include "mappings.h"

struct live_block {
    uintptr_t address;
    size_t size;
    bool kept;            /* it is a parent process's */
    struct extent extent; /* all zero before the first */
};

/* From a page boundary before the first block, to the end of the heap. */
static struct range heap_range(void)
{
    const uintptr_t base = (uintptr_t)main_heap.arena.base;
    return (struct range){base - base % 4096, base + main_heap.arena.limit};
}

static struct range heap_and_tables(void)
{
    return (struct range){(uintptr_t)heap_memory, (uintptr_t)heap_memory + heap_memory_size};
}

static bool next_live_block(struct live_block *block)
{
    while (block->extent.end < main_heap.arena.limit) {
        struct mymalloc_block described;
        block->extent = extent_from(&main_heap, block->extent.end);
        describe(&main_heap, block->extent, &described);
        if (!described.live) continue;
        block->address = (uintptr_t)described.address;
        block->size = described.size;
        block->kept = is_kept_at(&main_heap, block->extent.start);
        return true;
    }
    return false;
}

static size_t size_of_live_block(const void *address) { return mymalloc_size(address); }

static uint32_t stack_of_block(const struct live_block *block)
{
    const struct place origin = origin_at(&main_heap, block->extent.start);
    return origin.file != NULL ? (uint32_t)origin.line : 0;
}

#endif
