/* The 3-byte header. No other file knows how it is encoded.
 *
 *     | size low | size high | use | payload ... |
 *
 * The size is the payload's capacity. A capacity of 65,535 or more is wide, and reads 0xFFFF. The
 * index knows the true one. Without it, the excess is in a side table with an entry for each
 * 64 KiB, since no two wide blocks start that close.
 *
 * The use byte is 0 for a hole. For a live block it is its call site's code, which is even, plus
 * one if the block has slack.
 */
#ifndef MYMALLOC_HEADER_H
#define MYMALLOC_HEADER_H

#include "state.h"

#define WIDE 0xFFFFU
#define WIDE_PAGES(bytes) ((uint32_t)(bytes) >> 16)
#define WIDE_ENTRIES(bytes) (MYMALLOC_INDEX || WIDE_PAGES(bytes) == 0 ? 0 : WIDE_PAGES(bytes) + 1)

enum {
    FREE = 0,
    HAS_SLACK = 1,
    SITE_STEP = 2,
    LAST_SITE = 0xF8,
    DOUBTFUL = 0xFA, /* kept as live after an overrun erased its use byte */
    CACHED = 0xFB,   /* freed, and on a quick list */
    UNKNOWN_SITE = 0xFC
};

/* ---- By payload ---- */

HOT size_t size_before(const unsigned char *payload)
{
    uint16_t size = 0;
    copy_hidden(&size, payload - HEADER, 2);
    return little_endian(size);
}

/* `size` is at most WIDE. */
HOT void set_size_before(unsigned char *payload, size_t size)
{
    const uint16_t bytes = little_endian((uint16_t)size);
    copy_hidden(payload - HEADER, &bytes, 2);
}

HOT unsigned use_before(const unsigned char *payload) { return peek(payload - 1); }
HOT void set_use_before(unsigned char *payload, unsigned use) { poke(payload - 1, use); }

/* What the size bytes of a block with this span hold. */
HOT size_t size_for(size_t span) { return span - HEADER < WIDE ? span - HEADER : WIDE; }

/* ---- By offset ---- */

HOT unsigned char *payload_at(struct mymalloc_heap *heap, size_t at)
{
    return heap->arena.base + at;
}

HOT unsigned read_use(struct mymalloc_heap *heap, size_t at)
{
    return use_before(payload_at(heap, at));
}

HOT void write_use(struct mymalloc_heap *heap, size_t at, unsigned use)
{
    set_use_before(payload_at(heap, at), use);
}

/* The side table's entry for a block of this size, or NULL if it needs none. */
HOT uint32_t *wide_entry(struct mymalloc_heap *heap, size_t at, size_t size)
{
    const bool wide = !MYMALLOC_INDEX && LARGEST_HEAP > WIDE && size >= WIDE && heap->wide != NULL;
    return wide ? &heap->wide[(uint32_t)at >> 16] : NULL;
}

/* The span as recorded. With the index, that falls short for a wide block. */
HOT size_t read_span(struct mymalloc_heap *heap, size_t at)
{
    const size_t size = size_before(payload_at(heap, at));
    const uint32_t *excess = wide_entry(heap, at, size);
    return HEADER + size + (excess != NULL ? (size_t)*excess : 0);
}

HOT void write_span(struct mymalloc_heap *heap, size_t at, size_t span)
{
    uint32_t *excess = wide_entry(heap, at, span - HEADER);
    if (excess != NULL) *excess = (uint32_t)(span - HEADER - WIDE);
    const bool may_be_wide = MYMALLOC_INDEX || excess != NULL;
    set_size_before(payload_at(heap, at), may_be_wide ? size_for(span) : span - HEADER);
}

/* Whether an overrun, which meets the bytes in order, stopped before the size's high byte. */
INLINE bool high_byte_intact(struct mymalloc_heap *heap, size_t at, size_t span)
{
    return size_before(payload_at(heap, at)) >> 8 == size_for(span) >> 8;
}

/* ---- The two ends of the heap ---- */

enum { MAGIC_LOW = 0x6D, MAGIC_HIGH = 0xA3, GUARD_BYTE = 0x9B };

HOT unsigned char *magic_of(struct mymalloc_heap *heap)
{
    return heap->arena.base - HEADER - MAGIC_SIZE;
}

HOT unsigned char *guard_of(struct mymalloc_heap *heap)
{
    return heap->arena.base - HEADER + heap->arena.limit;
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
