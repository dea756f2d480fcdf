#include "ledger.h"

#if !MYMALLOC_LEAN
#include "../platform/place.h"
#include "banks.h"

/* ---- Gauges ---- */

INLINE void raise_gauge(struct gauge *gauge, size_t amount)
{
    gauge->below_peak -= (byte_count)amount;
    if (UNLIKELY(gauge->below_peak < 0)) {
        gauge->peak -= gauge->below_peak;
        gauge->below_peak = 0;
    }
}

INLINE void lower_gauge(struct gauge *gauge, size_t amount)
{
    gauge->below_peak += (byte_count)amount;
}

/* Damage can make a block seem larger when it is freed than it was, but never gives less than 0. */
INLINE size_t read_gauge(const struct gauge *gauge)
{
    return (size_t)LARGER(gauge->peak - gauge->below_peak, 0);
}

INLINE void restart_gauge(struct gauge *gauge)
{
    gauge->peak = (byte_count)read_gauge(gauge);
    gauge->below_peak = 0;
}

/* ---- Sites ---- */

enum { UNKNOWN_SLOT = 0 };

INLINE unsigned code_of(size_t slot) { return 2 * (unsigned)slot + 2; }
INLINE size_t slot_of(unsigned use) { return (size_t)(use / 2) - 1; }
INLINE size_t kept_slot(const struct ledger *ledger) { return ledger->lines + 1U; }

/* Where the search for a line starts. Multiplying by 157 keeps neighbouring lines apart. */
INLINE size_t home_slot(const struct ledger *ledger, int line)
{
    return 1 + (157 * (unsigned)line % 256 * ledger->lines / 256);
}

/* The slot that has this line, else the first with no live blocks, else `otherwise`. A slot is never
 * emptied once it is used, so the search can end at an empty one. */
RARE static size_t find_slot(struct ledger *ledger, const char *file, int line, size_t otherwise)
{
    struct site *sites = ledger->sites;
    size_t slot = home_slot(ledger, line < 0 ? ~line : line), spare = otherwise;
    const bool is_caller = place_is_packed(file, line);
    if (file == NULL) return otherwise;
    for (size_t left = ledger->lines; left > 0;
         left--, slot = slot < ledger->lines ? slot + 1 : 1) {
        if (is_caller && slot % 4 == 0) continue;
        if (sites[slot].line == line && sites[slot].file == file) return slot;
        if (sites[slot].blocks == 0 && spare == otherwise) spare = slot;
        if (sites[slot].file == NULL) break;
    }
    if (spare == otherwise) return otherwise;
    if (line >= 0) place_remember(file, line);
    sites[spare].file = file;
    sites[spare].line = line;
    return spare;
}

/* A caller that finds no slot tries again as its function's name. */
RARE static size_t slot_for_new_block(struct ledger *ledger, const char *file, int line)
{
    size_t slot = UNKNOWN_SLOT;
    do slot = find_slot(ledger, file, LARGER(line, 0), UNKNOWN_SLOT);
    while (slot == UNKNOWN_SLOT && place_unpack(&file, &line) != NULL);
    return slot;
}

/* ---- Setting up ---- */

void ledger_open(struct mymalloc_heap *heap, void *memory, unsigned lines)
{
    struct ledger *ledger = (struct ledger *)memory;
    heap->ledger = ledger;
    ledger->lines = (unsigned char)lines;
    ledger->slots = (unsigned char)(lines + (heap->role == HEAP_OWNED ? 1 : 2));
    ledger->sites[home_slot(ledger, 0)].line =
        -1; /* so that a call with no place doesn't match it */
}

void ledger_share(struct mymalloc_heap *heap, struct mymalloc_heap *bank)
{
    bank->ledger = heap->ledger;
    if (heap->requests == 0) return;
    heap->ledger->spans.peak += (byte_count)limit_of(bank); /* so that least_free stays as it was */
    lower_gauge(&heap->ledger->spans, limit_of(bank));
}

void ledger_clear(struct mymalloc_heap *heap)
{
    const unsigned lines = heap->ledger->lines;
    heap->reach = 0;
    fill_bytes(heap->ledger, 0, LEDGER_BYTES(lines, heap->role == HEAP_OWNED ? 1U : 0U));
    ledger_open(heap, heap->ledger, lines);
}

/* ---- Blocks ---- */

unsigned ledger_enter(struct mymalloc_heap *heap, struct extent block, size_t size,
                      struct place place)
{
    struct ledger *ledger = heap->ledger;
    raise_gauge(&ledger->spans, span_of(block));
    raise_gauge(&ledger->sizes, size);
    size_t slot = home_slot(ledger, place.line);
    if (UNLIKELY(ledger->sites[slot].line != place.line || ledger->sites[slot].file != place.file))
        slot = slot_for_new_block(ledger, place.file, place.line);
    ledger->sites[slot].blocks++;
    return code_of(slot);
}

void ledger_leave(struct mymalloc_heap *heap, const struct block *block)
{
    struct ledger *ledger = heap->ledger;
    assert_that(ledger_is_live(heap, block->use));
    lower_gauge(&ledger->spans, span_of(block->extent));
    lower_gauge(&ledger->sizes, block->size);
    ledger->sites[slot_of(block->use)].blocks--;
}

/* In a heap cut at `end` the last block would lose its rounding, and so its quick list. Quick builds
 * therefore leave room for a hole behind it. */
void ledger_note_reach(struct mymalloc_heap *heap, size_t end)
{
    const byte_count reach = (byte_count)(end + (MYMALLOC_QUICK ? ALIGN + HEADER : 0));
    if (UNLIKELY(reach > heap->reach)) heap->reach = reach;
}

void ledger_adjust(struct mymalloc_heap *heap, ptrdiff_t bytes)
{
    heap->ledger->sizes.below_peak -= (byte_count)bytes;
}

bool ledger_is_live(const struct mymalloc_heap *heap, unsigned use)
{
    return slot_of(use) < heap->ledger->slots && heap->ledger->sites[slot_of(use)].blocks != 0;
}

unsigned ledger_adopt(struct mymalloc_heap *heap)
{
    const size_t slot = heap->role == HEAP_OWNED ? (size_t)UNKNOWN_SLOT : kept_slot(heap->ledger);
    heap->ledger->sites[slot].blocks++;
    return code_of(slot);
}

struct place ledger_origin(const struct mymalloc_heap *heap, unsigned use)
{
    const struct site *site = &heap->ledger->sites[slot_of(use)];
    return place_of(site->file, site->line < 0 ? ~site->line : site->line);
}

/* ---- Kept blocks ---- */

bool ledger_is_kept(const struct mymalloc_heap *heap, unsigned use)
{
    return slot_of(use) == kept_slot(heap->ledger) || heap->ledger->sites[slot_of(use)].line < 0;
}

unsigned ledger_keep(struct mymalloc_heap *heap, unsigned use)
{
    struct ledger *ledger = heap->ledger;
    struct site *site = &ledger->sites[slot_of(use)];
    assert_that(heap->role != HEAP_OWNED && !ledger_is_kept(heap, use));
    site->blocks--;
    const size_t slot = find_slot(ledger, site->file, ~site->line, kept_slot(ledger));
    ledger->sites[slot].blocks++;
    return code_of(slot);
}

bool ledger_keep_sites(struct mymalloc_heap *heap)
{
    struct ledger *ledger = heap->ledger;
    for (struct site *site = ledger->sites + 1; site <= ledger->sites + ledger->lines; site++)
        if (site->blocks != 0 && site->line >= 0) site->line = ~site->line;
    return ledger->sites[UNKNOWN_SLOT].blocks == 0;
}

/* ---- Totals ---- */

bool ledger_totals(const struct mymalloc_heap *heap, struct live_totals *totals)
{
    const struct ledger *ledger = heap->ledger;
    for (; heap != NULL; heap = banks_next(heap))
        if (heap->is_in_doubt) return false;
    totals->bytes = read_gauge(&ledger->sizes);
    totals->spans = read_gauge(&ledger->spans);
    totals->blocks = 0;
    for (size_t slot = 0; slot < ledger->slots; slot++)
        totals->blocks += (size_t)ledger->sites[slot].blocks;
    return true;
}

static size_t free_beside(const struct mymalloc_heap *heap, size_t spans)
{
    const size_t total = banks_total(heap);
    return size_in(total - SMALLER(spans, total));
}

size_t ledger_free_bytes(const struct mymalloc_heap *heap)
{
    return free_beside(heap, read_gauge(&heap->ledger->spans));
}

size_t ledger_least_free(const struct mymalloc_heap *heap)
{
    return free_beside(heap, (size_t)heap->ledger->spans.peak);
}

void ledger_peaks(const struct mymalloc_heap *heap, struct mymalloc_stats *stats)
{
    size_t reach = 0;
    stats->peak_bytes = LARGER((size_t)heap->ledger->sizes.peak, stats->live_bytes);
    stats->least_free = ledger_least_free(heap);
    for (; heap != NULL; heap = banks_next(heap)) reach += (size_t)heap->reach;
    stats->heap_needed = reach == 0 ? SMALLEST_HEAP : reach + MAGIC_SIZE;
}

void ledger_reset_peaks(struct mymalloc_heap *heap)
{
    restart_gauge(&heap->ledger->spans);
    restart_gauge(&heap->ledger->sizes);
}

#endif
