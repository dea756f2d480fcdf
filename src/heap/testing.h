/* Controls for a client's unit tests: fail a request, keep a block, report the leaks, start again. */
#ifndef MYMALLOC_TESTING_H
#define MYMALLOC_TESTING_H

#include "../report/site_totals.h"
#include "inspect.h"
#include "ordinary.h"

void mymalloc_fail_at(size_t n)
{
    LOCK();
    start_once();
    until_refusal = n;
    use_full_calls();
    UNLOCK();
}

/* ---- Keeping ---- */

/* Moves a live block to the kept twin of its call site. */
static inline void keep_block(struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = live_use_at(heap, start);
    size_t slot = KEPT_SLOT;
    if (use == FREE || is_kept(heap, use)) return;
    if (!MYMALLOC_LEAN) {
        const struct site site = *site_of(heap, use);
        leave_site(heap, use);
        slot = find_slot(heap, site.file, ~site.line, KEPT_SLOT);
        totals_of(heap)->sites[slot].blocks++;
    }
    const unsigned kept = code_of(slot) + (use & HAS_SLACK);
    flip_parity(heap, start, use ^ kept);
    write_use(heap, start, kept);
}

static inline void keep_every_block(void)
{
    for (struct mymalloc_heap *heap = &main_heap; heap != NULL; heap = next_heap(heap)) {
        struct extent block = extent_of(0, 0);
        while (block.end < heap->arena.limit && !is_empty(block = extent_from(heap, block.end)))
            keep_block(heap, block.start);
    }
}

void mymalloc_keep(const void *block)
{
    for (bool again = block != NULL; again;) {
        struct mymalloc_error error;
        struct block proved;
        LOCK();
        struct mymalloc_heap *heap = heap_holding(&main_heap, block);
        const bool is_live = prove(heap, block, &proved) && !is_held(heap, proved.extent.start);
        if (is_live) keep_block(heap, proved.extent.start);
        again = !is_live && explain_pointer(heap, block, &error);
        UNLOCK();
        if (is_live) return;
        error.function = "mymalloc_keep";
        report(&main_heap, &error, "mymalloc_keep()", 0);
    }
}

/* ---- Leaks ---- */

static inline void report_leak(struct place place, size_t bytes, size_t blocks)
{
    struct mymalloc_error error;
    clear_error(&error);
    error.kind = MYMALLOC_LEAK;
    error.size = bytes;
    error.blocks = blocks;
    report(&main_heap, &error, place.file, place.line);
}

static int walk_unless_kept(struct mymalloc_block *block)
{
    return walk_of(&main_heap, block, true);
}

/* Blocks are kept before the first report, since a handler may allocate more. */
static inline size_t report_leaks(bool then_keep)
{
    struct site_totals totals;
    size_t blocks = 0;
    add_up_by_site(walk_unless_kept, &totals);
    if (then_keep) {
        LOCK();
        keep_every_block();
        UNLOCK();
    }
    for (const struct site_total *site = totals.sites; site < totals.sites + totals.count; site++) {
        report_leak(place_of(site->file, site->line), site->bytes, site->blocks);
        blocks += site->blocks;
    }
    return blocks;
}

size_t mymalloc_report_leaks(void) { return report_leaks(true); }

/* ---- Starting again ---- */

/* No bit is set beyond the last run, so the tables of a large heap stay untouched there. */
static inline void clear_index(struct mymalloc_heap *heap)
{
    struct index *index = index_of(heap);
    const size_t words = DIVIDE_UP(index->last, GRAIN) / WORD_BITS + 1;
    fill_bytes(index->words, 0, words * MAIN_BITMAPS * sizeof(bit_word));
    if (has_parity(heap)) fill_bytes(parities, 0, DIVIDE_UP(parity_end(heap), PARITY_STRETCH));
    index->words[EDGES] = 1;
    index->last = 0;
}

static inline void empty_heap(struct mymalloc_heap *heap)
{
    const struct gauge zero = {0, 0};
    for (size_t start = 0; UNDER_SANITIZER && start < heap->arena.limit;) {
        const struct extent block = extent_from(heap, start);
        if (is_empty(block)) break;
        if (state_at(heap, start) == LIVE) watch_freed(payload_at(heap, start), capacity_of(block));
        start = block.end;
    }
    heap->requests = heap->failures = heap->errors = 0;
    if (MYMALLOC_INDEX) clear_index(heap);
    if (COUNTS_SPANS) *spans_of(heap) = zero;
    if (!MYMALLOC_LEAN) totals_of(heap)->sizes = zero;
    if (!MYMALLOC_LEAN) totals_of(heap)->reach = 0;
    if (MYMALLOC_QUICK) clear_quick_lists(heap);
    write_empty_heap(heap);
}

void mymalloc_reset(void)
{
    LOCK();
    start_once();
    for (struct mymalloc_heap *heap = &main_heap; heap != NULL; heap = next_heap(heap))
        empty_heap(heap);
    if (!MYMALLOC_LEAN) open_sites((struct site *)fill_bytes(main_sites, 0, sizeof main_sites));
    if (CAN_DEBUG) fill_bytes(history, 0, sizeof history);
    if (CAN_DEBUG) held_bytes = 0;
    until_refusal = 0;
    UNLOCK();
}

#endif
