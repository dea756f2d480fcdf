/* Why a call failed: a pointer that free turned down, or a request that got no block. */
#include "diagnose.h"

#if !SHORT_DIAGNOSIS

bool diagnose_header(struct mymalloc_heap *heap, struct quarantine *quarantine, size_t start,
                     struct mymalloc_error *error)
{
    fill_bytes(error, 0, sizeof *error);
    (void)damage_examine_header(heap, quarantine, start, error);
    if (start == 0) header_write_magic(memory_of(heap));
    return true;
}

/* ---- A pointer that free or realloc turned down ---- */

/* The first damaged header that a walk from the front comes to. */
static size_t first_damage(const struct mymalloc_heap *heap)
{
    struct extent extent = extent_of(0, 0);
    while (blocks_next(heap, &extent)) continue;
    return extent.end;
}

/* Explains a pointer into the intact block or run at `start`, which is not to a live payload. */
static void explain_stray(const struct mymalloc_heap *heap, const struct quarantine *quarantine,
                          size_t start, const void *pointer, struct mymalloc_error *error)
{
    const void *payload = payload_at(heap, start);
    error->block = pointer;
    if (blocks_state(heap, start) == STATE_LIVE) {
        error->kind = MYMALLOC_INTERIOR;
        damage_blame(heap, start, error);
    } else {
        error->kind = MYMALLOC_DOUBLE_FREE;
        payload = quarantine_describe(quarantine, pointer, 0, error);
    }
    if (payload != NULL) error->offset = (ptrdiff_t)((uintptr_t)pointer - (uintptr_t)payload);
}

bool diagnose_pointer(struct mymalloc_heap *heap, struct quarantine *quarantine,
                      const void *pointer, struct mymalloc_error *error)
{
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)memory_of(heap)->base;
    fill_bytes(error, 0, sizeof *error);
    if (offset >= limit_of(heap)) {
        error->kind = MYMALLOC_FOREIGN;
        error->block = pointer;
        return false;
    }
    const size_t start = index_start_of(&heap->index, (size_t)offset);
    if (!MYMALLOC_INDEX && start == NONE)
        return damage_examine(heap, quarantine, first_damage(heap), error) == FOUND_AND_REPAIRED;

    const bool is_block =
        pointer == payload_at(heap, start) && blocks_state(heap, start) == STATE_LIVE;
    if (!is_block && repair_is_intact(heap, start)) {
        explain_stray(heap, quarantine, start, pointer, error);
        return false;
    }
    enum finding finding = damage_examine(heap, quarantine, start, error);
    if (error->kind == MYMALLOC_OVERRUN && error->block == pointer) repair_padding(heap, start);
    if (finding == FOUND_NOTHING) finding = damage_examine_held(quarantine, error); /* in the way */
    return finding != FOUND_BEYOND_REPAIR;
}

/* ---- A request that got no block ---- */

/* Where a damaged header was in the way, or NONE. */
static size_t find_obstacle(struct mymalloc_heap *heap, size_t size,
                            const struct alignment *alignment)
{
    struct extent run;
    if (size >= limit_of(heap)) return NONE;
    (void)heap_find(heap, need_for(size), alignment, &run);
    return run.start < limit_of(heap) ? run.start : NONE;
}

bool diagnose_is_obstructed(struct mymalloc_heap *heap, size_t size,
                            const struct alignment *alignment)
{
    return MYMALLOC_INDEX && find_obstacle(heap, size, alignment) != NONE;
}

/* Empties the quick lists. A listed block that can't be merged has a damaged header. */
static enum finding release_listed(struct mymalloc_heap *heap, const struct quarantine *quarantine,
                                   struct mymalloc_error *error)
{
    if (quick_empty(heap)) return FOUND_AND_REPAIRED;
    if (!MYMALLOC_INDEX || quick_bytes(heap) == 0) return FOUND_NOTHING;
    for (struct extent block = extent_of(0, 0); blocks_next(heap, &block);)
        if (!repair_is_intact(heap, block.start))
            return damage_examine_header(heap, quarantine, block.start, error);
    quick_clear(heap); /* an owned heap can lose track of a held block */
    return FOUND_NOTHING;
}

/* Merges whatever is held. FOUND_NOTHING if nothing was. */
static enum finding release_held(struct mymalloc_heap *heap, struct quarantine *quarantine,
                                 struct mymalloc_error *error)
{
    const size_t held = heap->role != HEAP_OWNED ? quarantine_held_bytes(quarantine) : 0;
    if (held != 0 && !quarantine_release(quarantine, 0))
        return damage_examine_held(quarantine, error);
    if (held != 0 && quarantine_held_bytes(quarantine) != held) return FOUND_AND_REPAIRED;
    enum finding finding = FOUND_NOTHING;
    for (; heap != NULL && finding == FOUND_NOTHING; heap = banks_next(heap))
        finding = release_listed(heap, quarantine, error);
    return finding;
}

/* Looks for what stood in a request's way. FOUND_AND_REPAIRED if it is worth another try. */
static enum finding clear_the_way(struct mymalloc_heap *heap, struct quarantine *quarantine,
                                  size_t size, const struct alignment *alignment,
                                  struct mymalloc_error *error)
{
    for (struct mymalloc_heap *each = heap; each != NULL; each = banks_next(each)) {
        const size_t obstacle = find_obstacle(each, size, alignment);
        if (obstacle != NONE) return damage_examine(each, quarantine, obstacle, error);
    }
    return release_held(heap, quarantine, error);
}

static void describe_shortage(struct mymalloc_heap *heap, const struct quarantine *quarantine,
                              size_t size, struct mymalloc_error *error)
{
    struct statistics statistics;
    statistics_take(heap, quarantine, &statistics);
    const size_t needs = statistics.live.bytes + HEADER * statistics.live.blocks;
    error->kind = MYMALLOC_NO_MEMORY;
    error->size = size;
    error->free_bytes = size_in(statistics.free_spans);
    error->largest_free = size_in(statistics.most_room);
    error->padding = statistics.live.spans - SMALLER(needs, statistics.live.spans);
    error->heap_size = limit_of(heap) + MAGIC_SIZE;

    /* A larger heap would have served it from its last run. */
    const size_t need = need_for(SMALLER(size, (size_t)LARGEST_HEAP));
    const size_t start = aligned_start(index_run_before(&heap->index, limit_of(heap)), need);
    sites_raise_high_water(heap, SMALLER(start + need, MOST_BYTES - 32));
}

bool diagnose_request(struct mymalloc_heap *heap, struct quarantine *quarantine, size_t size,
                      const struct alignment *alignment, struct mymalloc_error *error)
{
    fill_bytes(error, 0, sizeof *error);
    const enum finding finding = clear_the_way(heap, quarantine, size, alignment, error);
    if (finding == FOUND_AND_REPAIRED) return true;
    if (finding == FOUND_NOTHING) describe_shortage(heap, quarantine, size, error);
    heap->failures++;
    return false;
}

#else /* ---- The smallest firmware build: the kind of fault, and the pointer or size ---- */

static void start_report(struct mymalloc_error *error, const void *pointer)
{
    fill_bytes(error, 0, sizeof *error);
    error->kind = MYMALLOC_DAMAGED;
    error->block = pointer;
}

bool diagnose_pointer(struct mymalloc_heap *heap, struct quarantine *quarantine,
                      const void *pointer, struct mymalloc_error *error)
{
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)memory_of(heap)->base;
    (void)quarantine;
    start_report(error, pointer);
    if (offset >= limit_of(heap)) {
        error->kind = MYMALLOC_FOREIGN;
        return false;
    }
    const size_t start = index_start_of(&heap->index, (size_t)offset);
    if (start == NONE) return false;
    if (header_use(memory_of(heap), start) == USE_FREE) {
        error->kind = MYMALLOC_DOUBLE_FREE;
    } else if (pointer != payload_at(heap, start)) {
        error->kind = MYMALLOC_INTERIOR;
    } else { /* only its use byte can be wrong */
        error->kind = MYMALLOC_UNDERRUN;
        header_set_use(memory_of(heap), start, sites_adopt(heap));
    }
    return error->kind == MYMALLOC_UNDERRUN;
}

bool diagnose_request(struct mymalloc_heap *heap, struct quarantine *quarantine, size_t size,
                      const struct alignment *alignment, struct mymalloc_error *error)
{
    (void)quarantine, (void)alignment;
    start_report(error, NULL);
    if (index_start_of(&heap->index, limit_of(heap) - 1) != NONE) error->kind = MYMALLOC_NO_MEMORY;
    error->size = size;
    heap->failures++;
    return false;
}

/* Without the index no run is known to be damaged, so this is the magic number. */
bool diagnose_header(struct mymalloc_heap *heap, struct quarantine *quarantine, size_t start,
                     struct mymalloc_error *error)
{
    (void)quarantine;
    start_report(error, payload_at(heap, start));
    header_write_magic(memory_of(heap));
    return true;
}

bool diagnose_is_obstructed(struct mymalloc_heap *heap, size_t size,
                            const struct alignment *alignment)
{
    (void)heap, (void)size, (void)alignment;
    return false;
}

#endif
