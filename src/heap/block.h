/* A block: its three bytes of header, and the arithmetic of its sizes.
 *
 * Blocks fill a heap from offset 0 to its limit, with nothing between them. A free block is a hole,
 * and holes that touch make a run. Five words describe a block:
 *
 *     start                                       end
 *     | header | size: what was asked for | padding |
 *     |<-------------- need ------------->|
 *              |<------------ capacity ------------>|
 *     |<------------------- span ------------------>|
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

struct heap_memory {
    unsigned char *base; /* the first header, at offset 0; the magic number is just before it */
    size_t limit;
};

/* ---- Sizes ---- */

/* The offsets of a block or a run. An empty extent stands for "none". */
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

/* `size` is less than a heap's limit, so the sum can't overflow. */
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

/* The largest need that fits in a run: from its first aligned offset, or a small one from its start. */
INLINE size_t room_in(struct extent run)
{
    if (ALIGN == GRAIN) return span_of(run);
    const ptrdiff_t aligned = (ptrdiff_t)run.end - (ptrdiff_t)ROUND_UP(run.start, ALIGN);
    const ptrdiff_t small = (ptrdiff_t)SMALLER(span_of(run), (size_t)SMALL_NEED);
    return (size_t)LARGER(aligned, small);
}

/* ---- Headers ----
 *
 *     | magic | size low | size high | use | payload ... | size low | ... | guard |
 *
 * The size is the block's capacity. The use byte is USE_FREE in a hole; in a live block it says which
 * line allocated it. A capacity too large for two bytes reads WIDE. The index then knows the true one.
 * Without the index a table does, which lies before the magic number. It has an entry for each 64 KiB,
 * since no two wide blocks start that close.
 */

enum {
    USE_FREE = 0,
    USE_HAS_PADDING = 1, /* added to a live block's code, which is even */
    USE_HELD = 0xFE,     /* freed, but held back by a quick list or the quarantine */
    GUARD_BYTE = 0x9B
};
#define WIDE 0xFFFFU
#define MAGIC 0xA36DU

/* The bytes that the table of wide capacities takes, for a heap of `size` bytes. */
#define HEADER_TABLE_BYTES(size) \
    (MYMALLOC_INDEX || (uint32_t)(size) >> 16 == 0 ? 0 : 4 * (((uint32_t)(size) >> 16) + 1))

INLINE unsigned read_pair(const unsigned char *bytes)
{
    uint16_t pair = 0;
    copy_hidden(&pair, bytes, 2);
    return little_endian(pair);
}

INLINE void write_pair(unsigned char *bytes, size_t value)
{
    const uint16_t pair = little_endian((uint16_t)value);
    copy_hidden(bytes, &pair, 2);
}

INLINE bool is_in_wide_table(const struct heap_memory *memory, size_t capacity)
{
    return !MYMALLOC_INDEX && capacity >= WIDE && memory->limit > WIDE;
}

INLINE unsigned char *wide_table_entry(const struct heap_memory *memory, size_t start)
{
    return memory->base - MAGIC_SIZE - 4 * (((uint32_t)start >> 16) + 1);
}

INLINE void header_write(const struct heap_memory *memory, struct extent block, unsigned use)
{
    unsigned char *header = memory->base + block.start;
    const size_t capacity = capacity_of(block);
    assert_that(block.start + HEADER < block.end && block.end <= memory->limit);
    if (is_in_wide_table(memory, capacity)) {
        const uint32_t entry = (uint32_t)capacity;
        copy_hidden(wide_table_entry(memory, block.start), &entry, 4);
    }
    write_pair(header, SMALLER(capacity, WIDE));
    poke(header + 2, use);
}

INLINE unsigned header_use(const struct heap_memory *memory, size_t start)
{
    return peek(memory->base + start + 2);
}

INLINE void header_set_use(const struct heap_memory *memory, size_t start, unsigned use)
{
    poke(memory->base + start + 2, use);
}

/* The bits in which a block's two size bytes differ from what they should be. */
INLINE unsigned header_size_errors(const struct heap_memory *memory, struct extent block)
{
    const size_t size = read_pair(memory->base + block.start), capacity = capacity_of(block);
    return UNLIKELY(size != capacity) ? (unsigned)(size ^ SMALLER(capacity, WIDE)) : 0;
}

/* Where the header at `start` says that its block ends. That must be the limit, or where a header and a
 * byte could start; otherwise the result is 0. With the index, a wide block gives its least end. */
INLINE size_t header_end(const struct heap_memory *memory, size_t start)
{
    uint32_t capacity = read_pair(memory->base + start);
    const bool is_least = MYMALLOC_INDEX && capacity == WIDE;
    if (UNLIKELY(is_in_wide_table(memory, (size_t)capacity)))
        copy_hidden(&capacity, wide_table_entry(memory, start), 4);
    const size_t most = memory->limit - start - HEADER;
    if (capacity == 0 || capacity > most) return 0;
    const size_t end = start + HEADER + (size_t)capacity;
    return is_least || capacity == most || (end % GRAIN == 0 && capacity + HEADER < most) ? end : 0;
}

/* Where the hole at `start` ends, or 0 if the header there is not a hole's. */
INLINE size_t header_hole_end(const struct heap_memory *memory, size_t start)
{
    return header_use(memory, start) == USE_FREE ? header_end(memory, start) : 0;
}

/* Where the second hole of a run that is not yet merged starts, or 0 if the headers show none. That
 * hole's size is looked at too, or zeroed memory would pass for one. */
INLINE size_t header_second_hole(const struct heap_memory *memory, struct extent run)
{
    if (MYMALLOC_INDEX && read_pair(memory->base + run.start) == WIDE) return 0;
    const size_t second = header_end(memory, run.start);
    if (second == 0 || second >= run.end) return 0;
    const size_t end = header_hole_end(memory, second);
    return end != 0 && end <= run.end ? second : 0;
}

/* ---- The heap's two ends. The guard does for the last block what the next header does for others. ---- */

INLINE bool header_has_magic(const struct heap_memory *memory)
{
    return read_pair(memory->base - MAGIC_SIZE) == MAGIC;
}

INLINE void header_write_magic(const struct heap_memory *memory)
{
    write_pair(memory->base - MAGIC_SIZE, MAGIC);
}

INLINE bool header_has_guard(const struct heap_memory *memory)
{
    return peek(memory->base + memory->limit) == GUARD_BYTE;
}

INLINE void header_write_guard(const struct heap_memory *memory)
{
    poke(memory->base + memory->limit, GUARD_BYTE);
}

#endif
