/* The three bytes before each block, and the marks at a heap's two ends. Nothing else reads or
 * writes them.
 *
 *     | magic | size low | size high | use | payload ... | size low | ... | guard |
 *
 * The size is the block's capacity. The use byte is USE_FREE in a hole; in a live block it says which
 * line allocated it. A capacity too large for two bytes reads 0xFFFF, and is called wide. The index
 * then knows the true one. Without the index a table does, which lies before the magic number. It has
 * an entry for each 64 KiB, since no two wide blocks start that close.
 */
#ifndef MYMALLOC_HEADER_H
#define MYMALLOC_HEADER_H

#include "layout.h"

enum {
    USE_FREE = 0,
    USE_HAS_SLACK = 1, /* added to a live block's code, which is even */
    USE_HELD = 0xFE    /* freed, but kept back by a quick list or debug=1 */
};

/* The bytes that the table of wide capacities takes, for a heap of `size` bytes. */
#define HEADER_TABLE_BYTES(size) \
    (MYMALLOC_INDEX || (uint32_t)(size) >> 16 == 0 ? 0 : 4 * (((uint32_t)(size) >> 16) + 1))

INTERNAL_INLINE void header_write(const struct arena *arena, struct extent block, unsigned use);
INTERNAL_INLINE unsigned header_use(const struct arena *arena, size_t start);
INTERNAL_INLINE void header_set_use(const struct arena *arena, size_t start, unsigned use);

/* Where the header at `start` says that its block ends, or 0 if that can't be. With the index, a wide
 * block gives the least end that it can have. */
INTERNAL_INLINE size_t header_end(const struct arena *arena, size_t start);

/* The same, but 0 unless it is a hole's. */
INTERNAL_INLINE size_t header_hole_end(const struct arena *arena, size_t start);

/* The bits in which a block's two size bytes differ from what they should be. */
INTERNAL_INLINE unsigned header_size_errors(const struct arena *arena, struct extent block);

/* Where the second hole of a run that is not yet merged starts; 0 if the headers show no such hole. */
INTERNAL size_t header_second_hole(const struct arena *arena, struct extent run);

INTERNAL_INLINE bool header_has_magic(const struct arena *arena);
INTERNAL void header_write_magic(const struct arena *arena);

/* The guard does for the last block what the next header does for the others. */
INTERNAL bool header_has_guard(const struct arena *arena);
INTERNAL void header_write_guard(const struct arena *arena);

#endif
