/* The last blocks to be freed, so that a report can say where a block was allocated and freed. One
 * history can serve many heaps, under the same lock.
 *
 * It also does the work of debug=1. A new block then holds junk. A freed block is filled with other
 * junk, and held for as long as the history remembers it. A write to it shows as a byte that is not
 * that junk.
 *
 * Firmware has a history only with MYMALLOC_DEBUG or MYMALLOC_CHECK_ACCESS, and a lean build writes in it only when debugging.
 */
#ifndef MYMALLOC_HISTORY_H
#define MYMALLOC_HISTORY_H

#include "state.h"

#define HISTORY_LENGTH (MYMALLOC_HOSTED ? 256 : MYMALLOC_DEBUG ? 16 : MYMALLOC_CHECK_ACCESS ? 4 : 0)

struct freed {
    uintptr_t address; /* inverted, or a leak checker would take it for a pointer; 0 if unused */
    const char *origin_file, *freed_file;
    int origin_line, freed_line;
    size_t size;
    struct mymalloc_heap *holder; /* the block's heap while it is held, and otherwise NULL */
};

/* All zero is an empty one. */
struct history {
    bool debug_option;
#if HISTORY_LENGTH > 0
    unsigned char next; /* the entry to be written next, which is the oldest */
    size_t held_bytes, most_held;
    struct freed ring[HISTORY_LENGTH];
#endif
};

INTERNAL_INLINE bool history_is_debugging(const struct history *history);

/* Says how many bytes the heaps have, whose blocks it may hold. */
INTERNAL void history_set_heap_size(struct history *history, size_t bytes);

/* Forgets every block. */
INTERNAL void history_clear(struct history *history);

/* ---- Each call ---- */

/* When debugging, fills a new block with junk from byte `from` on. */
INTERNAL void history_fill_new(const struct history *history, struct mymalloc_heap *heap,
                               void *payload, size_t from);

/* Lets old blocks go, so that another can be held. False if one has a fault, to be reported first. */
INTERNAL_INLINE bool history_make_room(struct history *history);

/* Remembers a block that is about to be taken back. There is room. */
INTERNAL_INLINE void history_record(struct history *history, const struct mymalloc_heap *heap,
                                    const struct block *block, struct place place);

/* For that block, once it is taken back. True if the history has seen to it, as it does when debugging. */
INTERNAL_INLINE bool history_hold(struct history *history, struct mymalloc_heap *heap,
                                  struct extent block);

/* ---- Held blocks ---- */

INTERNAL size_t history_held_bytes(const struct history *history);

/* Lets the oldest go, until at most `most` bytes are held. False if it comes to one with a fault. */
INTERNAL bool history_release(struct history *history, size_t most);

/* Looks for a held block that has been written to. If there is one, fills in a report, renews its junk,
 * and returns its heap. An offset of -1 means that the write was to its header, which is left as it is. */
INTERNAL struct mymalloc_heap *history_find_write(struct history *history,
                                                  struct mymalloc_error *error);

/* ---- Reports ---- */

/* Names in a report the newest block that began at `pointer`, or else that covered it or ended at most
 * `beyond` bytes before it. Returns that block's payload, or NULL. */
INTERNAL const void *history_tell(const struct history *history, const void *pointer, size_t beyond,
                                  struct mymalloc_error *error);

#endif
