/* Where blocks lie, and the arithmetic of their sizes.
 *
 * Blocks fill an arena from offset 0 to its limit, with nothing between them. A free block is a
 * hole, and holes that touch make a run. Five words describe a block:
 *
 *     start                                     end
 *     | header | size: what was asked for | padding |
 *     |<-------------- need ------------->|
 *              |<----------- capacity ----------->|
 *     |<------------------ span ----------------->|
 */
#ifndef MYMALLOC_BLOCK_H
#define MYMALLOC_BLOCK_H

#include "../platform/bits.h"
#include "../platform/sanitizer.h"

/* Code that was compiled for the real malloc counts on its alignment, and AddressSanitizer can only
 * watch blocks that start at multiples of 8. */
#define LEAST_ALIGN \
    (MYMALLOC_REPLACE && NATURAL_ALIGN > 8 ? 16 : MYMALLOC_REPLACE || UNDER_ASAN ? 8 : 1)

enum {
    MAGIC_SIZE = 2,
    HEADER = 3,
    FIRST_PAYLOAD = MAGIC_SIZE + HEADER,

    /* A block is aligned for whatever fits in it: to GRAIN if its need is at most SMALL_NEED, and
     * otherwise to ALIGN. */
    GRAIN = LARGER(LARGER(LEAST_ALIGN, MYMALLOC_PORT_ALIGN), MYMALLOC_ALIGN == 1 ? 1 : 4),
    ALIGN = LARGER(GRAIN, (int)MYMALLOC_ALIGN),
    SMALL_NEED = GRAIN == 8 || MYMALLOC_QUICK ? 8 : HEADER + 7,
    LEAST_CAPACITY = MYMALLOC_QUICK ? 5 : 1, /* a quick list keeps its link there */

    /* Bytes after the heap, so that an overrun of the last block is seen and does no harm. */
    GUARD = MYMALLOC_LEAN && !UNDER_ASAN ? 1 : 16
};

#define NONE ((size_t)-1) /* no such offset */

struct heap_memory {
    unsigned char *base; /* the first header, at offset 0; the magic number is just before it */
    size_t limit;
};

/* A block or a run. An empty extent stands for "none". */
struct extent {
    size_t start, end;
} IN_REGISTERS;

INLINE struct extent extent_of(size_t start, size_t end)
{
    const struct extent extent = {start, end};
    return extent;
}

INLINE bool is_empty(struct extent extent) { return extent.start == extent.end; }
INLINE size_t span_of(struct extent extent) { return extent.end - extent.start; }
INLINE size_t capacity_of(struct extent block) { return span_of(block) - HEADER; }

/* `size` is less than a heap's limit, so this can't overflow. */
INLINE size_t need_for(size_t size) { return HEADER + LARGER(size, (size_t)LEAST_CAPACITY); }

/* The largest size whose need is at most `room`, or 0. */
INLINE size_t size_in(size_t room) { return room < need_for(1) ? 0 : room - HEADER; }

INLINE size_t alignment_for(size_t need)
{
    return GRAIN + (size_t)(need > SMALL_NEED) * (ALIGN - GRAIN);
}

/* The span that a block gets where there is room: its need, rounded up to its alignment. */
INLINE size_t span_for(size_t need) { return ROUND_UP(need, alignment_for(need)); }

/* The first offset at which a block would be aligned, from the start of a block or run on. */
INLINE size_t aligned_start(size_t start, size_t need)
{
    return ALIGN > GRAIN ? ROUND_UP(start, alignment_for(need)) : start;
}

INLINE bool fits_in(struct extent run, size_t need)
{
    return aligned_start(run.start, need) + need <= run.end;
}

/* The largest need that fits in a run: from its first aligned place, or else a small one from its start. */
INLINE size_t room_in(struct extent run)
{
    if (ALIGN == GRAIN) return span_of(run);
    const ptrdiff_t aligned = (ptrdiff_t)run.end - (ptrdiff_t)ROUND_UP(run.start, ALIGN);
    const ptrdiff_t small = (ptrdiff_t)SMALLER(span_of(run), (size_t)SMALL_NEED);
    return (size_t)LARGER(aligned, small);
}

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

enum {
    USE_FREE = 0,
    USE_HAS_PADDING = 1, /* added to a live block's code, which is even */
    USE_HELD = 0xFE      /* freed, but kept back by a quick list or debug=1 */
};

/* The bytes that the table of wide capacities takes, for a heap of `size` bytes. */
#define HEADER_TABLE_BYTES(size) \
    (MYMALLOC_INDEX || (uint32_t)(size) >> 16 == 0 ? 0 : 4 * (((uint32_t)(size) >> 16) + 1))

INTERNAL_INLINE void header_write(const struct heap_memory *memory, struct extent block,
                                  unsigned use);
INTERNAL_INLINE unsigned header_use(const struct heap_memory *memory, size_t start);
INTERNAL_INLINE void header_set_use(const struct heap_memory *memory, size_t start, unsigned use);

/* Where the header at `start` says that its block ends, or 0 if that can't be. With the index, a wide
 * block gives the least end that it can have. */
INTERNAL_INLINE size_t header_end(const struct heap_memory *memory, size_t start);

/* The same, but 0 unless it is a hole's. */
INTERNAL_INLINE size_t header_hole_end(const struct heap_memory *memory, size_t start);

/* The bits in which a block's two size bytes differ from what they should be. */
INTERNAL_INLINE unsigned header_size_errors(const struct heap_memory *memory, struct extent block);

/* Where the second hole of a run that is not yet merged starts; 0 if the headers show no such hole. */
INTERNAL size_t header_second_hole(const struct heap_memory *memory, struct extent run);

INTERNAL_INLINE bool header_has_magic(const struct heap_memory *memory);
INTERNAL void header_write_magic(const struct heap_memory *memory);

/* The guard does for the last block what the next header does for the others. */
INTERNAL bool header_has_guard(const struct heap_memory *memory);
INTERNAL void header_write_guard(const struct heap_memory *memory);

#endif
