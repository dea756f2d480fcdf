/* The running totals behind peak_bytes, least_free and heap_needed. */
#ifndef MYMALLOC_TOTALS_H
#define MYMALLOC_TOTALS_H

#include "../heap/banks.h"

INLINE void raise_gauge(struct gauge *gauge, size_t amount)
{
    if (UNLIKELY((gauge->below_peak -= (byte_count)amount) < 0)) {
        KEEP_ORDER();
        gauge->peak -= gauge->below_peak;
        gauge->below_peak = 0;
    }
}

INLINE void lower_gauge(struct gauge *gauge, size_t amount)
{
    gauge->below_peak += (byte_count)amount;
}

/* Damage can make a block seem larger when it is freed than it was, but never gives less than 0. */
static inline size_t read_gauge(const struct gauge *gauge)
{
    return (size_t)LARGER(gauge->peak - gauge->below_peak, 0);
}

#define COUNTS_SPANS (MYMALLOC_INDEX || !MYMALLOC_LEAN)

INLINE void count_in(struct mymalloc_heap *heap, struct extent block, size_t size)
{
    heap = counted_in(heap);
    if (COUNTS_SPANS) raise_gauge(spans_of(heap), span_of(block));
    if (!MYMALLOC_LEAN) raise_gauge(&totals_of(heap)->sizes, size);
}

INLINE void count_out(struct mymalloc_heap *heap, struct extent block, size_t size)
{
    heap = counted_in(heap);
    if (COUNTS_SPANS) lower_gauge(spans_of(heap), span_of(block));
    if (!MYMALLOC_LEAN) lower_gauge(&totals_of(heap)->sizes, size);
}

/* Notes that a request needs the heap to reach `end`. In a heap cut there the last block would lose
 * its rounding, and so its quick list, so quick builds leave room for a hole behind it. */
INLINE void note_reach(struct mymalloc_heap *heap, size_t end)
{
    const byte_count reach = (byte_count)(end + (MYMALLOC_QUICK ? ALIGN + HEADER : 0));
    if (!MYMALLOC_LEAN && UNLIKELY(reach > totals_of(heap)->reach)) totals_of(heap)->reach = reach;
}

#endif
