/* Why a call failed, in the smallest firmware build: the kind of fault, and the pointer or size. */
#include "faults.h"

#if MYMALLOC_FAULTS_SHORT
#include "../header/header.h"
#include "../heap/ledger.h"

static void start_report(struct mymalloc_error *error, const void *pointer)
{
    fill_bytes(error, 0, sizeof *error);
    error->kind = MYMALLOC_DAMAGED;
    error->block = pointer;
}

bool faults_explain_pointer(struct mymalloc_heap *heap, struct history *history,
                            const void *pointer, struct mymalloc_error *error)
{
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)arena_of(heap)->base;
    (void)history;
    start_report(error, pointer);
    if (offset >= limit_of(heap)) {
        error->kind = MYMALLOC_FOREIGN;
        return false;
    }
    const size_t start = engine_start_of(&heap->engine, (size_t)offset);
    if (start == NONE) return false;
    if (header_use(arena_of(heap), start) == USE_FREE) {
        error->kind = MYMALLOC_DOUBLE_FREE;
    } else if (pointer != payload_at(heap, start)) {
        error->kind = MYMALLOC_INTERIOR;
    } else { /* only its use byte can be wrong */
        error->kind = MYMALLOC_UNDERRUN;
        header_set_use(arena_of(heap), start, ledger_adopt(heap));
    }
    return error->kind == MYMALLOC_UNDERRUN;
}

bool faults_explain_request(struct mymalloc_heap *heap, struct history *history, size_t size,
                            size_t align, struct mymalloc_error *error)
{
    (void)history, (void)align;
    start_report(error, NULL);
    if (engine_start_of(&heap->engine, limit_of(heap) - 1) != NONE)
        error->kind = MYMALLOC_NO_MEMORY;
    error->size = size;
    heap->failures++;
    return false;
}

/* Without the index no run is known to be damaged, so this is the magic number. */
bool faults_explain_header(struct mymalloc_heap *heap, struct history *history, size_t start,
                           struct mymalloc_error *error)
{
    (void)history;
    start_report(error, payload_at(heap, start));
    header_write_magic(arena_of(heap));
    return true;
}

bool faults_is_obstructed(struct mymalloc_heap *heap, size_t size, size_t align)
{
    (void)heap, (void)size, (void)align;
    return false;
}

#endif
