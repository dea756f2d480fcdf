/* Slack is a block's capacity beyond the size that was asked for. Each of its bytes holds 0x80 plus
 * its length. That gives the exact size, and shows an overrun, with no extra memory.
 *
 *     malloc(10), capacity 13:    | header | 10 bytes | 83 83 83 |
 *
 * With MYMALLOC_LEAN a block has no slack: all of its capacity is the client's, and no overrun is
 * looked for.
 */
#ifndef MYMALLOC_SLACK_H
#define MYMALLOC_SLACK_H

#include "state.h"

/* Rounding leaves at most 15 bytes, and a rest too small to split off 3 more. */
enum { MOST_SLACK = 18 };

/* The bytes of a block that its client may use. */
INTERNAL_INLINE size_t slack_usable_size(struct extent block, size_t size);

/* Fills a block's slack, and returns what to add to its use byte. Unless the block has contents, this
 * may write over its payload and its header. */
INTERNAL_INLINE unsigned slack_write(struct mymalloc_heap *heap, struct extent block, size_t size,
                                     bool has_contents);

/* Whether nothing has written past a live block: onto its slack or, if it has none, onto what comes
 * next. If so, its size is filled in. `is_ours` says that no other thread can be using the block. */
INTERNAL_INLINE bool slack_check(const struct mymalloc_heap *heap, struct block *block,
                                 bool is_ours);

/* ---- For a block whose use byte says that it has slack, which may be damaged ---- */

/* The slack's length, or 0 if that has been erased. */
INTERNAL size_t slack_length(const struct mymalloc_heap *heap, struct extent block);

/* Whether its last two bytes are alike. One alone may be a stray byte that looks like a length. */
INTERNAL bool slack_ends_agree(const struct mymalloc_heap *heap, struct extent block);

/* Whether some byte still says that the slack starts with it, as no overrun would leave it. */
INTERNAL bool slack_has_first_byte(const struct mymalloc_heap *heap, struct extent block);

/* Whether something has written onto what follows the block that ends at `end`. */
INTERNAL_INLINE bool slack_is_run_past(const struct mymalloc_heap *heap, size_t end);

#endif
