/* mymalloc_add_memory: more room for plain malloc, as banks after myblock. */
#ifndef MYMALLOC_ADD_MEMORY_H
#define MYMALLOC_ADD_MEMORY_H

#include "carve.h"
#include "ordinary.h"

static inline bool overlaps(const void *memory, size_t size, const void *first, const void *end)
{
    return (uintptr_t)memory < (uintptr_t)end && (uintptr_t)first < (uintptr_t)memory + size;
}

/* Whether any of the memory belongs to myblock, the heap in its place, or a bank. */
static inline bool is_taken(const void *memory, size_t size)
{
    const struct arena *arena = &main_heap.arena;
    if (overlaps(memory, size, &myblock_frame, &myblock_frame + 1)) return true;
    if (overlaps(memory, size, arena->base - MAGIC_SIZE, arena->base + arena->limit + GUARD))
        return true;
    for (const struct bank *bank = banks; bank != NULL; bank = bank->next) {
        arena = &bank->heap.arena;
        if (overlaps(memory, size, bank, arena->base + arena->limit + GUARD)) return true;
    }
    return false;
}

int mymalloc_add_memory(void *memory, size_t size)
{
    const size_t heap_size = heap_size_for(size, true);
    if (memory == NULL || heap_size == 0 || size - 1 > UINTPTR_MAX - (uintptr_t)memory) return -1;
    LOCK();
    start_once();
    const bool is_refused =
        is_taken(memory, size) || heap_size > MOST_BYTES - total_limit(&main_heap);
    if (!is_refused) {
        struct bank *bank = (struct bank *)clear_state(memory, heap_size, true), **last = &banks;
        use_full_calls();
        open_carved_heap(&bank->heap, (unsigned char *)(bank + 1), heap_size, true);
        while (*last != NULL) last = &(*last)->next;
        *last = bank;
        if (COUNTS_SPANS && main_heap.requests != 0) { /* so that least_free stays what it was */
            spans_of(&main_heap)->peak += (byte_count)bank->heap.arena.limit;
            spans_of(&main_heap)->below_peak += (byte_count)bank->heap.arena.limit;
        }
    }
    UNLOCK();
    return is_refused ? -1 : 0;
}

#endif
