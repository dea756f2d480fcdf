/* Quick lists: with MYMALLOC_QUICK, a freed small block is held for the next request of its span.
 * Without the flag the lists take no block, and are always empty.
 *
 * A block's link lies in its payload, where a stale write can reach it, so every link is proved before
 * it is followed. A list with a bad link is dropped. Its blocks are still marked as held, and
 * quick_empty() finds them by that.
 */
#ifndef MYMALLOC_QUICK_H
#define MYMALLOC_QUICK_H

#include "state.h"

/* Lists a block that has been taken back. False if no list is for its span. */
INTERNAL_INLINE bool quick_add(struct mymalloc_heap *heap, struct extent block);

/* Takes a block for `need` off its list. False if there is none. */
INTERNAL_INLINE bool quick_take(struct mymalloc_heap *heap, size_t need, struct extent *block);

/* The spans of the listed blocks. */
INTERNAL_INLINE size_t quick_bytes(const struct mymalloc_heap *heap);

/* Whether the lists should be emptied before a request takes these bytes. A request may start in memory that
 * was never used only while they hold at most 4 KiB plus a sixteenth of what lies below. */
INTERNAL_INLINE bool quick_is_hoarding(struct mymalloc_heap *heap, struct extent wanted);

/* Merges the listed blocks, but for any with a damaged header. False if it merged none. */
INTERNAL bool quick_empty(struct mymalloc_heap *heap);

/* Forgets the lists, and what is on them. */
INTERNAL void quick_clear(struct mymalloc_heap *heap);

#endif
