#include "../platform/call_site.h"
#include "heap.h"

#if !MYMALLOC_LEAN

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
INLINE size_t kept_slot(const struct site_table *ledger) { return ledger->lines + 1U; }

/* Where the search for a line starts. Multiplying by 157 keeps neighbouring lines apart. */
INLINE size_t home_slot(const struct site_table *ledger, int line)
{
    return 1 + (157 * (unsigned)line % 256 * ledger->lines / 256);
}

/* The slot that has this line, else the first with no live blocks, else `otherwise`. A slot is never
 * emptied once it is used, so the search can end at an empty one. */
RARE static size_t find_slot(struct site_table *ledger, const char *file, int line,
                             size_t otherwise)
{
    struct site_slot *sites = ledger->sites;
    size_t slot = home_slot(ledger, line < 0 ? ~line : line), spare = otherwise;
    const bool is_caller = site_is_packed(file, line);
    if (file == NULL) return otherwise;
    for (size_t left = ledger->lines; left > 0;
         left--, slot = slot < ledger->lines ? slot + 1 : 1) {
        if (is_caller && slot % 4 == 0) continue;
        if (sites[slot].line == line && sites[slot].file == file) return slot;
        if (sites[slot].blocks == 0 && spare == otherwise) spare = slot;
        if (sites[slot].file == NULL) break;
    }
    if (spare == otherwise) return otherwise;
    if (line >= 0) site_remember(file, line);
    sites[spare].file = file;
    sites[spare].line = line;
    return spare;
}

/* A caller that finds no slot tries again as its function's name. */
RARE static size_t slot_for_new_block(struct site_table *ledger, const char *file, int line)
{
    size_t slot = UNKNOWN_SLOT;
    do slot = find_slot(ledger, file, LARGER(line, 0), UNKNOWN_SLOT);
    while (slot == UNKNOWN_SLOT && site_unpack(&file, &line) != NULL);
    return slot;
}

/* ---- Setting up ---- */

void sites_open(struct mymalloc_heap *heap, void *memory, unsigned lines)
{
    struct site_table *ledger = (struct site_table *)memory;
    heap->site_table = ledger;
    ledger->lines = (unsigned char)lines;
    ledger->slots = (unsigned char)(lines + (heap->role == HEAP_OWNED ? 1 : 2));
    ledger->sites[home_slot(ledger, 0)].line =
        -1; /* so that a call with no place doesn't match it */
}

void sites_share(struct mymalloc_heap *heap, struct mymalloc_heap *bank)
{
    bank->site_table = heap->site_table;
    if (heap->requests == 0) return;
    heap->site_table->spans.peak +=
        (byte_count)limit_of(bank); /* so that least_free stays as it was */
    lower_gauge(&heap->site_table->spans, limit_of(bank));
}

void sites_clear(struct mymalloc_heap *heap)
{
    const unsigned lines = heap->site_table->lines;
    heap->high_water = 0;
    fill_bytes(heap->site_table, 0, SITE_TABLE_BYTES(lines, heap->role == HEAP_OWNED ? 1U : 0U));
    sites_open(heap, heap->site_table, lines);
}

/* ---- Blocks ---- */

unsigned sites_enter(struct mymalloc_heap *heap, struct extent block, size_t size,
                     struct call_site site)
{
    struct site_table *ledger = heap->site_table;
    raise_gauge(&ledger->spans, span_of(block));
    raise_gauge(&ledger->sizes, size);
    size_t slot = home_slot(ledger, site.line);
    if (UNLIKELY(ledger->sites[slot].line != site.line || ledger->sites[slot].file != site.file))
        slot = slot_for_new_block(ledger, site.file, site.line);
    ledger->sites[slot].blocks++;
    return code_of(slot);
}

void sites_leave(struct mymalloc_heap *heap, const struct block *block)
{
    struct site_table *ledger = heap->site_table;
    assert_that(sites_is_live(heap, block->use));
    lower_gauge(&ledger->spans, span_of(block->extent));
    lower_gauge(&ledger->sizes, block->size);
    ledger->sites[slot_of(block->use)].blocks--;
}

/* In a heap cut at `end` the last block would lose its rounding, and so its quick list. Quick builds
 * therefore leave room for a hole behind it. */
void sites_raise_high_water(struct mymalloc_heap *heap, size_t end)
{
    const byte_count high_water = (byte_count)(end + (MYMALLOC_QUICK ? ALIGN + HEADER : 0));
    if (UNLIKELY(high_water > heap->high_water)) heap->high_water = high_water;
}

void sites_adjust(struct mymalloc_heap *heap, ptrdiff_t bytes)
{
    heap->site_table->sizes.below_peak -= (byte_count)bytes;
}

bool sites_is_live(const struct mymalloc_heap *heap, unsigned use)
{
    return slot_of(use) < heap->site_table->slots &&
           heap->site_table->sites[slot_of(use)].blocks != 0;
}

unsigned sites_adopt(struct mymalloc_heap *heap)
{
    const size_t slot =
        heap->role == HEAP_OWNED ? (size_t)UNKNOWN_SLOT : kept_slot(heap->site_table);
    heap->site_table->sites[slot].blocks++;
    return code_of(slot);
}

struct call_site sites_origin(const struct mymalloc_heap *heap, unsigned use)
{
    const struct site_slot *site = &heap->site_table->sites[slot_of(use)];
    return site_at(site->file, site->line < 0 ? ~site->line : site->line);
}

/* ---- Kept blocks ---- */

bool sites_is_kept(const struct mymalloc_heap *heap, unsigned use)
{
    return slot_of(use) == kept_slot(heap->site_table) ||
           heap->site_table->sites[slot_of(use)].line < 0;
}

unsigned sites_keep(struct mymalloc_heap *heap, unsigned use)
{
    struct site_table *ledger = heap->site_table;
    struct site_slot *site = &ledger->sites[slot_of(use)];
    assert_that(heap->role != HEAP_OWNED && !sites_is_kept(heap, use));
    site->blocks--;
    const size_t slot = find_slot(ledger, site->file, ~site->line, kept_slot(ledger));
    ledger->sites[slot].blocks++;
    return code_of(slot);
}

bool sites_keep_sites(struct mymalloc_heap *heap)
{
    struct site_table *ledger = heap->site_table;
    for (struct site_slot *site = ledger->sites + 1; site <= ledger->sites + ledger->lines; site++)
        if (site->blocks != 0 && site->line >= 0) site->line = ~site->line;
    return ledger->sites[UNKNOWN_SLOT].blocks == 0;
}

/* ---- Totals ---- */

bool sites_totals(const struct mymalloc_heap *heap, struct live_totals *totals)
{
    const struct site_table *ledger = heap->site_table;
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

size_t sites_free_bytes(const struct mymalloc_heap *heap)
{
    return free_beside(heap, read_gauge(&heap->site_table->spans));
}

size_t sites_least_free(const struct mymalloc_heap *heap)
{
    return free_beside(heap, (size_t)heap->site_table->spans.peak);
}

void sites_peaks(const struct mymalloc_heap *heap, struct mymalloc_stats *stats)
{
    size_t high_water = 0;
    stats->peak_bytes = LARGER((size_t)heap->site_table->sizes.peak, stats->live_bytes);
    stats->least_free = sites_least_free(heap);
    for (; heap != NULL; heap = banks_next(heap)) high_water += (size_t)heap->high_water;
    stats->heap_needed = high_water == 0 ? SMALLEST_HEAP : high_water + MAGIC_SIZE;
}

void sites_reset_peaks(struct mymalloc_heap *heap)
{
    restart_gauge(&heap->site_table->spans);
    restart_gauge(&heap->site_table->sizes);
}

#endif

/* The call-site table for MYMALLOC_LEAN, which has two codes and no table. */

#if MYMALLOC_LEAN

enum { PLAIN_CODE = 2, KEPT_CODE = 4 };

bool sites_is_live(const struct mymalloc_heap *heap, unsigned use)
{
    (void)heap;
    return use == PLAIN_CODE || use == KEPT_CODE;
}

unsigned sites_enter(struct mymalloc_heap *heap, struct extent block, size_t size,
                     struct call_site site)
{
    (void)heap, (void)block, (void)size, (void)site;
    return PLAIN_CODE;
}

unsigned sites_adopt(struct mymalloc_heap *heap)
{
    return heap->role == HEAP_OWNED ? PLAIN_CODE : KEPT_CODE;
}

bool sites_is_kept(const struct mymalloc_heap *heap, unsigned use)
{
    return heap->role != HEAP_OWNED && use == KEPT_CODE;
}

unsigned sites_keep(struct mymalloc_heap *heap, unsigned use)
{
    (void)heap, (void)use;
    return KEPT_CODE;
}

/* ---- What it can't say ---- */

struct call_site sites_origin(const struct mymalloc_heap *heap, unsigned use)
{
    (void)heap, (void)use;
    return site_at(NULL, 0);
}

bool sites_keep_sites(struct mymalloc_heap *heap)
{
    (void)heap;
    return false;
}

bool sites_totals(const struct mymalloc_heap *heap, struct live_totals *totals)
{
    (void)heap, (void)totals;
    return false;
}

/* ---- What it has no need to do ---- */

/* clang-format off */
void sites_open(struct mymalloc_heap *heap, void *memory, unsigned lines) { (void)heap, (void)memory, (void)lines; }
void sites_share(struct mymalloc_heap *heap, struct mymalloc_heap *bank) { (void)heap, (void)bank; }
void sites_clear(struct mymalloc_heap *heap) { (void)heap; }
void sites_leave(struct mymalloc_heap *heap, const struct block *block) { (void)heap, (void)block; }
void sites_raise_high_water(struct mymalloc_heap *heap, size_t end) { (void)heap, (void)end; }
void sites_adjust(struct mymalloc_heap *heap, ptrdiff_t bytes) { (void)heap, (void)bytes; }
void sites_peaks(const struct mymalloc_heap *heap, struct mymalloc_stats *stats) { (void)heap, (void)stats; }
void sites_reset_peaks(struct mymalloc_heap *heap) { (void)heap; }
/* clang-format on */

#endif

#if MYMALLOC_INDEX && !MYMALLOC_LEAN

void parity_open(struct mymalloc_heap *heap, unsigned char *memory)
{
    ((struct linked_heap *)heap)->parity = memory;
}

void parity_clear(struct mymalloc_heap *heap)
{
    if (heap->role != HEAP_MAIN) return;
    fill_bytes(((struct linked_heap *)heap)->parity, 0,
               DIVIDE_UP(parity_end(heap), PARITY_STRETCH));
}

void parity_flip(struct mymalloc_heap *heap, size_t start, unsigned use)
{
    if (heap->role != HEAP_MAIN) return;
    unsigned char *parity = ((struct linked_heap *)heap)->parity + start / PARITY_STRETCH;
    *parity = (unsigned char)(*parity ^ use);
}

size_t parity_end(const struct mymalloc_heap *heap)
{
    return heap->role == HEAP_MAIN ? SMALLER((size_t)heap->high_water, limit_of(heap)) : 0;
}

unsigned parity_at(const struct mymalloc_heap *heap, size_t start)
{
    assert_that(start < parity_end(heap));
    return ((const struct linked_heap *)heap)->parity[start / PARITY_STRETCH];
}

#else

/* clang-format off */
void parity_open(struct mymalloc_heap *heap, unsigned char *memory) { (void)heap, (void)memory; }
void parity_clear(struct mymalloc_heap *heap) { (void)heap; }
void parity_flip(struct mymalloc_heap *heap, size_t start, unsigned use) { (void)heap, (void)start, (void)use; }
size_t parity_end(const struct mymalloc_heap *heap) { (void)heap; return 0; }
unsigned parity_at(const struct mymalloc_heap *heap, size_t start) { (void)heap, (void)start; return 0; }
/* clang-format on */

#endif
