/* The ledger: which line allocated each live block, and the running totals.
 *
 * A small hash table holds the lines, which are called sites, and a block's use byte holds its site's
 * slot as an even code. A slot counts its live blocks. So a use byte whose slot has none is damaged,
 * and a slot with none can be given to another line.
 *
 * Callers with no line can be many, so they leave every fourth slot alone. One that finds no other
 * shares a site with all who called the same function.
 *
 * A block that is meant to outlive the program is "kept", and has a site of its own for that.
 *
 * With MYMALLOC_LEAN, ledger_lean.c takes the place of ledger.c. It keeps nothing: a use byte says only
 * whether the block is kept.
 */
#ifndef MYMALLOC_LEDGER_H
#define MYMALLOC_LEDGER_H

#include "state.h"

/* A number that goes up and down, and the most that it has been. */
struct gauge {
    byte_count peak, below_peak;
};

struct site {
    const char *file;
    int line;          /* ~line if its blocks are kept */
    byte_count blocks; /* how many are live */
};

/* Slot 0 is for blocks whose line is not known, and the lines' slots follow it. A main heap has one
 * more at the end, for kept blocks whose line is not known. */
struct ledger {
    struct gauge spans, sizes; /* of the live blocks */
    unsigned char lines, slots;
    struct site sites[];
};

enum { LEDGER_MOST_LINES = 124 };

#define LEDGER_BYTES(lines, is_owned) \
    (MYMALLOC_LEAN ? 0 : sizeof(struct ledger) + ((lines) + 2 - (is_owned)) * sizeof(struct site))

/* Gives a heap a ledger in LEDGER_BYTES of zeroed memory, or gives a bank its main heap's. */
INTERNAL void ledger_open(struct mymalloc_heap *heap, void *memory, unsigned lines);
INTERNAL void ledger_share(struct mymalloc_heap *heap, struct mymalloc_heap *bank);

/* Forgets every block, and the peaks. */
INTERNAL void ledger_clear(struct mymalloc_heap *heap);

/* ---- Blocks ---- */

/* Counts a new block, and returns the code for its use byte. */
INTERNAL_INLINE unsigned ledger_enter(struct mymalloc_heap *heap, struct extent block, size_t size,
                                      struct place place);
INTERNAL_INLINE void ledger_leave(struct mymalloc_heap *heap, const struct block *block);

/* Notes that a request needs the heap to reach as far as `end`. */
INTERNAL_INLINE void ledger_note_reach(struct mymalloc_heap *heap, size_t end);

/* Adds to the bytes that count as requested, without raising their peak. */
INTERNAL void ledger_adjust(struct mymalloc_heap *heap, ptrdiff_t bytes);

/* Whether some live block has this use byte's code. */
INTERNAL_INLINE bool ledger_is_live(const struct mymalloc_heap *heap, unsigned use);

/* A code for a live block whose own is lost. It may have been kept, so from now on it is. */
INTERNAL unsigned ledger_adopt(struct mymalloc_heap *heap);

/* ---- For a use byte that is live ---- */

/* Where its block was allocated. The file is NULL if that is not known. It may be packed, or a name
 * that dlclose has taken away: see place.h. */
INTERNAL_INLINE struct place ledger_origin(const struct mymalloc_heap *heap, unsigned use);

INTERNAL bool ledger_is_kept(const struct mymalloc_heap *heap, unsigned use);

/* Moves one block to the kept twin of its site, and returns that code. Not for an owned heap. */
INTERNAL unsigned ledger_keep(struct mymalloc_heap *heap, unsigned use);

/* Keeps the blocks of every known site, without a write to any. False if others are left. */
INTERNAL bool ledger_keep_sites(struct mymalloc_heap *heap);

/* ---- Totals, for a heap and its banks ---- */

struct live_totals {
    size_t blocks, bytes, spans;
};

/* False if the ledger can't say. */
INTERNAL bool ledger_totals(const struct mymalloc_heap *heap, struct live_totals *totals);

/* free_bytes and least_free, as far as the ledger knows. They need no lock. Not in a lean build. */
#if !MYMALLOC_LEAN
INTERNAL size_t ledger_free_bytes(const struct mymalloc_heap *heap);
INTERNAL size_t ledger_least_free(const struct mymalloc_heap *heap);
#endif

/* Fills in peak_bytes, least_free and heap_needed, given live_bytes; or leaves them. */
INTERNAL void ledger_peaks(const struct mymalloc_heap *heap, struct mymalloc_stats *stats);
INTERNAL void ledger_reset_peaks(struct mymalloc_heap *heap);

#endif
