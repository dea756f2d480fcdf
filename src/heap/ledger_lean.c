/* The ledger for MYMALLOC_LEAN, which has two codes and no table. */
#include "ledger.h"

#if MYMALLOC_LEAN

enum { PLAIN_CODE = 2, KEPT_CODE = 4 };

bool ledger_is_live(const struct mymalloc_heap *heap, unsigned use)
{
    (void)heap;
    return use == PLAIN_CODE || use == KEPT_CODE;
}

unsigned ledger_enter(struct mymalloc_heap *heap, struct extent block, size_t size,
                      struct place place)
{
    (void)heap, (void)block, (void)size, (void)place;
    return PLAIN_CODE;
}

unsigned ledger_adopt(struct mymalloc_heap *heap)
{
    return heap->role == HEAP_OWNED ? PLAIN_CODE : KEPT_CODE;
}

bool ledger_is_kept(const struct mymalloc_heap *heap, unsigned use)
{
    return heap->role != HEAP_OWNED && use == KEPT_CODE;
}

unsigned ledger_keep(struct mymalloc_heap *heap, unsigned use)
{
    (void)heap, (void)use;
    return KEPT_CODE;
}

/* ---- What it can't say ---- */

struct place ledger_origin(const struct mymalloc_heap *heap, unsigned use)
{
    (void)heap, (void)use;
    return place_of(NULL, 0);
}

bool ledger_keep_sites(struct mymalloc_heap *heap)
{
    (void)heap;
    return false;
}

bool ledger_totals(const struct mymalloc_heap *heap, struct live_totals *totals)
{
    (void)heap, (void)totals;
    return false;
}

/* ---- What it has no need to do ---- */

/* clang-format off */
void ledger_open(struct mymalloc_heap *heap, void *memory, unsigned lines) { (void)heap, (void)memory, (void)lines; }
void ledger_share(struct mymalloc_heap *heap, struct mymalloc_heap *bank) { (void)heap, (void)bank; }
void ledger_clear(struct mymalloc_heap *heap) { (void)heap; }
void ledger_leave(struct mymalloc_heap *heap, const struct block *block) { (void)heap, (void)block; }
void ledger_note_reach(struct mymalloc_heap *heap, size_t end) { (void)heap, (void)end; }
void ledger_adjust(struct mymalloc_heap *heap, ptrdiff_t bytes) { (void)heap, (void)bytes; }
void ledger_peaks(const struct mymalloc_heap *heap, struct mymalloc_stats *stats) { (void)heap, (void)stats; }
void ledger_reset_peaks(struct mymalloc_heap *heap) { (void)heap; }
/* clang-format on */

#endif
