/* The 3-byte header. No other file knows how it is encoded.
 *
 *     | size low | size high | use | payload ... |
 *
 * The size is the payload's capacity. A capacity of 65,535 or more reads 0xFFFF, and the excess
 * is in a side table with an entry for each 64 KiB, since no two such blocks start that close.
 *
 * The use byte is 0 for a hole. For a live block it is twice the call site's number, plus one if
 * the block has slack.
 */
#ifndef MYMALLOC_HEADER_H
#define MYMALLOC_HEADER_H

#include "state.h"

#define WIDE 0xFFFFU
#define WIDE_ENTRIES(bytes) ((uint32_t)(bytes) > WIDE ? DIVIDE_UP((uint32_t)(bytes), 0x10000) : 0)

enum {
    HAS_SLACK = 1,
    LAST_SITE = 124,
    DOUBTFUL = 0xFA, /* kept as live after an overrun erased its use byte */
    CACHED = 0xFB,   /* freed, and on a quick list */
    NO_SITE = 126
};

HOT unsigned char *header_at(struct mymalloc_heap *heap, size_t at)
{
    return heap->arena.base + at - HEADER;
}

HOT bool is_wide(struct mymalloc_heap *heap, size_t size)
{
    return LARGEST_HEAP > WIDE && UNLIKELY(size >= WIDE) && heap->wide != NULL;
}

HOT uint32_t *wide_entry(struct mymalloc_heap *heap, size_t at)
{
    return &heap->wide[(uint32_t)at >> 16];
}

/* The span if the block is not wide, and more than 64 KiB if it is. */
HOT size_t narrow_span(struct mymalloc_heap *heap, size_t at)
{
    const unsigned char *header = header_at(heap, at);
    return HEADER + (size_t)(peek(header) | peek(header + 1) << 8);
}

HOT size_t read_span(struct mymalloc_heap *heap, size_t at)
{
    const size_t span = narrow_span(heap, at);
    return is_wide(heap, span - HEADER) ? span + (size_t)*wide_entry(heap, at) : span;
}

HOT void write_span(struct mymalloc_heap *heap, size_t at, size_t span)
{
    size_t size = span - HEADER;
    if (is_wide(heap, size)) {
        *wide_entry(heap, at) = (uint32_t)(size - WIDE);
        size = WIDE;
    }
    unsigned char *header = header_at(heap, at);
    poke(header, size);
    poke(header + 1, size >> 8);
}

HOT unsigned read_use(struct mymalloc_heap *heap, size_t at)
{
    return peek(header_at(heap, at) + 2);
}

HOT void write_use(struct mymalloc_heap *heap, size_t at, unsigned use)
{
    poke(header_at(heap, at) + 2, use);
}

HOT unsigned live_use(unsigned site, bool has_slack) { return site * 2 + has_slack; }
HOT unsigned site_number(unsigned use) { return use / 2; }

/* Whether an overrun, which meets the bytes in order, stopped before the size's high byte. */
INLINE bool high_byte_intact(struct mymalloc_heap *heap, size_t at, size_t span)
{
    const size_t size = span - HEADER;
    return peek(header_at(heap, at) + 1) == (size < WIDE ? size : WIDE) >> 8;
}

/* ---- The two ends of the heap ---- */

enum { MAGIC_LOW = 0x6D, MAGIC_HIGH = 0xA3, GUARD_BYTE = 0x9B };

HOT unsigned char *magic_of(struct mymalloc_heap *heap) { return header_at(heap, 0) - MAGIC_SIZE; }
HOT unsigned char *guard_of(struct mymalloc_heap *heap)
{
    return header_at(heap, heap->arena.limit);
}

INLINE bool has_magic(struct mymalloc_heap *heap)
{
    return peek(magic_of(heap)) == MAGIC_LOW && peek(magic_of(heap) + 1) == MAGIC_HIGH;
}

INLINE void write_magic(struct mymalloc_heap *heap)
{
    poke(magic_of(heap), MAGIC_LOW);
    poke(magic_of(heap) + 1, MAGIC_HIGH);
}

HOT bool has_guard(struct mymalloc_heap *heap) { return peek(guard_of(heap)) == GUARD_BYTE; }
INLINE void write_guard(struct mymalloc_heap *heap) { poke(guard_of(heap), GUARD_BYTE); }

#endif
