/* The call-site table: which line allocated each live block. With it go the running totals, and the
 * parity that can bring a lost use byte back.
 *
 * A small hash table holds the call sites, and a block's use byte holds its site's slot as an even code.
 * A slot counts its live blocks. So a use byte whose slot has none is damaged, and a slot with none can
 * be given to another site. A site's kept blocks have a slot of their own.
 *
 * A lean build has no table, no totals and no parity. Its use byte says only whether the block is kept.
 */
#include "heap.h"

enum { LEAN_CODE = 2, LEAN_KEPT_CODE = 4 };

/* ---- The members that a lean heap lacks ---- */

/* clang-format off */
#if MYMALLOC_LEAN
INLINE struct site_table *table_of(const struct mymalloc_heap *heap) { (void)heap; return NULL; }
INLINE size_t high_water_of(const struct mymalloc_heap *heap) { (void)heap; return 0; }
INLINE unsigned char *parity_of(const struct mymalloc_heap *heap) { (void)heap; return NULL; }
#define SET_MEMBER(member, value) ((void)(value))
#else
INLINE struct site_table *table_of(const struct mymalloc_heap *heap) { return heap->site_table; }
INLINE size_t high_water_of(const struct mymalloc_heap *heap) { return (size_t)heap->high_water; }
INLINE unsigned char *parity_of(const struct mymalloc_heap *heap) { return ((const struct linked_heap *)heap)->parity; }
#define SET_MEMBER(member, value) ((member) = (value))
#endif
/* clang-format on */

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

/* ---- Slots ---- */

enum { UNKNOWN_SLOT = 0 };

/* Callers with no line can be many, so they leave every fourth slot to lines and to functions' names.
 * But a user who has sized the table may fill it with either. */
#ifdef MYMALLOC_CALL_SITES
enum { CALLERS_LEAVE_ROOM = false };
#else
enum { CALLERS_LEAVE_ROOM = true };
#endif

/* A slot's line, whether or not its blocks are kept. */
INLINE int plain_line(int line) { return line < 0 ? ~line : line; }

INLINE unsigned code_of(size_t slot) { return 2 * (unsigned)slot + 2; }
INLINE size_t slot_of(unsigned use) { return (size_t)(use / 2) - 1; }
INLINE size_t unknown_kept_slot(const struct site_table *table) { return table->site_count + 1U; }

/* Where the search for a line starts. Multiplying by 157 keeps neighbouring lines apart. */
INLINE size_t hash_line(const struct site_table *table, int line)
{
    return 1 + (157 * (unsigned)line % 256 * table->site_count / 256);
}

/* The slot that has this line, else the first with no live blocks, else `otherwise`. A slot is never
 * emptied once it is used, so the search can end at an empty one. */
NOINLINE static size_t find_slot(struct site_table *table, const char *file, int line,
                                 size_t otherwise)
{
    struct site_slot *slots = table->slots;
    const size_t count = table->site_count;
    size_t slot = hash_line(table, plain_line(line)), spare = otherwise;
    const bool leaves_room = CALLERS_LEAVE_ROOM && site_is_packed(file, line);
    if (file == NULL) return otherwise;
    for (size_t left = count; left > 0; left--, slot = slot < count ? slot + 1 : 1) {
        if (leaves_room && slot % 4 == 0) continue;
        if (slots[slot].line == line && slots[slot].file == file) return slot;
        if (slots[slot].blocks == 0 && spare == otherwise) spare = slot;
        if (slots[slot].file == NULL) break;
    }
    if (spare == otherwise) {
        table->has_overflowed = true;
        return otherwise;
    }
    if (line >= 0) site_remember(file, line);
    slots[spare].file = file;
    slots[spare].line = line;
    return spare;
}

/* A caller that finds no slot tries again as the name of the function that it called. */
COLD static size_t slot_for_new_block(struct site_table *table, const char *file, int line)
{
    size_t slot = UNKNOWN_SLOT;
    do slot = find_slot(table, file, LARGER(line, 0), UNKNOWN_SLOT);
    while (slot == UNKNOWN_SLOT && site_unpack(&file, &line) != NULL);
    return slot;
}

/* ---- Blocks ---- */

unsigned sites_enter(struct mymalloc_heap *heap, struct extent block, size_t size,
                     struct call_site site)
{
    if (MYMALLOC_LEAN) return LEAN_CODE;
    struct site_table *table = table_of(heap);
    raise_gauge(&table->spans, span_of(block));
    raise_gauge(&table->sizes, size);
    size_t slot = hash_line(table, site.line);
    if (UNLIKELY(table->slots[slot].line != site.line || table->slots[slot].file != site.file))
        slot = slot_for_new_block(table, site.file, site.line);
    table->slots[slot].blocks++;
    return code_of(slot);
}

void sites_leave(struct mymalloc_heap *heap, const struct block *block)
{
    if (MYMALLOC_LEAN) return;
    struct site_table *table = table_of(heap);
    assert_that(sites_is_live(heap, block->use));
    lower_gauge(&table->spans, span_of(block->extent));
    lower_gauge(&table->sizes, block->size);
    table->slots[slot_of(block->use)].blocks--;
    parity_flip(heap, block->extent.start, block->use);
}

bool sites_is_live(const struct mymalloc_heap *heap, unsigned use)
{
    if (MYMALLOC_LEAN) return use == LEAN_CODE || use == LEAN_KEPT_CODE;
    const struct site_table *table = table_of(heap);
    return slot_of(use) < table->slot_count && table->slots[slot_of(use)].blocks != 0;
}

struct call_site sites_origin(const struct mymalloc_heap *heap, unsigned use)
{
    if (MYMALLOC_LEAN) return site_at(NULL, 0);
    const struct site_slot *slot = &table_of(heap)->slots[slot_of(use)];
    return site_at(slot->file, plain_line(slot->line));
}

bool sites_have_overflowed(const struct mymalloc_heap *heap)
{
    return !MYMALLOC_LEAN && table_of(heap) != NULL && table_of(heap)->has_overflowed;
}

unsigned sites_adopt(struct mymalloc_heap *heap)
{
    const bool is_owned = heap->role == HEAP_OWNED;
    if (MYMALLOC_LEAN) return is_owned ? LEAN_CODE : LEAN_KEPT_CODE;
    const size_t slot = is_owned ? (size_t)UNKNOWN_SLOT : unknown_kept_slot(table_of(heap));
    table_of(heap)->slots[slot].blocks++;
    return code_of(slot);
}

/* ---- Kept blocks ---- */

bool sites_is_kept(const struct mymalloc_heap *heap, unsigned use)
{
    if (MYMALLOC_LEAN) return heap->role != HEAP_OWNED && use == LEAN_KEPT_CODE;
    const struct site_table *table = table_of(heap);
    return slot_of(use) == unknown_kept_slot(table) || table->slots[slot_of(use)].line < 0;
}

unsigned sites_keep(struct mymalloc_heap *heap, unsigned use)
{
    if (MYMALLOC_LEAN) return LEAN_KEPT_CODE;
    struct site_table *table = table_of(heap);
    struct site_slot *old = &table->slots[slot_of(use)];
    assert_that(heap->role != HEAP_OWNED && !sites_is_kept(heap, use));
    old->blocks--;
    const size_t slot = find_slot(table, old->file, ~old->line, unknown_kept_slot(table));
    table->slots[slot].blocks++;
    return code_of(slot);
}

bool sites_keep_sites(struct mymalloc_heap *heap)
{
    if (MYMALLOC_LEAN) return false;
    struct site_table *table = table_of(heap);
    for (struct site_slot *slot = table->slots + 1; slot <= table->slots + table->site_count;
         slot++)
        if (slot->blocks != 0 && slot->line >= 0) slot->line = ~slot->line;
    return table->slots[UNKNOWN_SLOT].blocks == 0;
}

/* ---- Totals ---- */

/* In a heap cut at `end` the last block would lose its rounding, and so its quick list. Quick builds
 * therefore leave room for a hole behind it. */
void sites_raise_high_water(struct mymalloc_heap *heap, size_t end)
{
    const size_t needed = end + (MYMALLOC_QUICK ? ALIGN + HEADER : 0);
    if (UNLIKELY(needed > high_water_of(heap))) SET_MEMBER(heap->high_water, (byte_count)needed);
}

void sites_adjust(struct mymalloc_heap *heap, ptrdiff_t bytes)
{
    if (!MYMALLOC_LEAN) table_of(heap)->sizes.below_peak -= (byte_count)bytes;
}

bool sites_totals(const struct mymalloc_heap *heap, struct live_totals *totals)
{
    if (MYMALLOC_LEAN) return false;
    const struct site_table *table = table_of(heap);
    for (; heap != NULL; heap = banks_next(heap))
        if (heap->is_in_doubt) return false;
    totals->bytes = read_gauge(&table->sizes);
    totals->spans = read_gauge(&table->spans);
    totals->blocks = 0;
    for (size_t slot = 0; slot < table->slot_count; slot++)
        totals->blocks += (size_t)table->slots[slot].blocks;
    return true;
}

static size_t free_beside(const struct mymalloc_heap *heap, size_t spans)
{
    const size_t total = banks_total(heap);
    return size_in(total - SMALLER(spans, total));
}

size_t sites_free_bytes(const struct mymalloc_heap *heap)
{
    return MYMALLOC_LEAN ? 0 : free_beside(heap, read_gauge(&table_of(heap)->spans));
}

size_t sites_least_free(const struct mymalloc_heap *heap)
{
    return MYMALLOC_LEAN ? 0 : free_beside(heap, (size_t)table_of(heap)->spans.peak);
}

void sites_peaks(const struct mymalloc_heap *heap, struct mymalloc_stats *stats)
{
    if (MYMALLOC_LEAN) return;
    size_t high_water = 0;
    stats->peak_bytes = LARGER((size_t)table_of(heap)->sizes.peak, stats->live_bytes);
    stats->least_free = sites_least_free(heap);
    for (; heap != NULL; heap = banks_next(heap)) high_water += high_water_of(heap);
    stats->heap_needed = high_water == 0 ? SMALLEST_HEAP : high_water + MAGIC_SIZE;
}

void sites_reset_peaks(struct mymalloc_heap *heap)
{
    if (MYMALLOC_LEAN) return;
    restart_gauge(&table_of(heap)->spans);
    restart_gauge(&table_of(heap)->sizes);
}

/* ---- Parity ----
 *
 * The index can give a damaged header its size back, but not its use byte. For that, a main heap keeps
 * one byte for every WORD_SPAN bytes: the exclusive-or of the use bytes of the live blocks that start
 * there. Any one of them can then be worked out from the others.
 */

INLINE bool has_parity(const struct mymalloc_heap *heap)
{
    return MYMALLOC_INDEX && !MYMALLOC_LEAN && heap->role == HEAP_MAIN;
}

void parity_flip(struct mymalloc_heap *heap, size_t start, unsigned use)
{
    if (!has_parity(heap)) return;
    unsigned char *parity = &parity_of(heap)[start / WORD_SPAN];
    *parity = (unsigned char)(*parity ^ use);
}

size_t parity_end(const struct mymalloc_heap *heap)
{
    return has_parity(heap) ? SMALLER(high_water_of(heap), limit_of(heap)) : 0;
}

unsigned parity_at(const struct mymalloc_heap *heap, size_t start)
{
    assert_that(start < parity_end(heap));
    return has_parity(heap) ? parity_of(heap)[start / WORD_SPAN] : 0U;
}

/* ---- Starting ---- */

static void start_table(struct site_table *table, unsigned sites, bool is_owned)
{
    table->site_count = sites & 0x7F;
    table->slot_count = (sites + (is_owned ? 1 : 2)) & 0xFF;
    table->slots[hash_line(table, 0)].line =
        -1; /* or a call with no file and line would match it */
}

void sites_open(struct mymalloc_heap *heap, const struct heap_tables *tables)
{
    if (MYMALLOC_LEAN || heap->role == HEAP_BANK) return;
    SET_MEMBER(heap->site_table, (struct site_table *)tables->site_table);
    if (has_parity(heap)) SET_MEMBER(((struct linked_heap *)heap)->parity, tables->parity);
    start_table(table_of(heap), tables->sites, heap->role == HEAP_OWNED);
}

void sites_share(struct mymalloc_heap *heap, struct mymalloc_heap *bank)
{
    SET_MEMBER(bank->site_table, table_of(heap));
    if (MYMALLOC_LEAN || heap->requests == 0) return;
    table_of(heap)->spans.peak +=
        (byte_count)limit_of(bank); /* so that least_free stays as it was */
    lower_gauge(&table_of(heap)->spans, limit_of(bank));
}

void sites_clear(struct mymalloc_heap *heap)
{
    if (MYMALLOC_LEAN) return;
    const unsigned sites = table_of(heap)->site_count, is_owned = heap->role == HEAP_OWNED;
    if (has_parity(heap)) fill_bytes(parity_of(heap), 0, DIVIDE_UP(parity_end(heap), WORD_SPAN));
    SET_MEMBER(heap->high_water, 0);
    fill_bytes(table_of(heap), 0, SITE_TABLE_BYTES(sites, is_owned));
    start_table(table_of(heap), sites, is_owned);
}
