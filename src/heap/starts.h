/* The index's bitmap of block starts. It proves a pointer, and gives any block's true span.
 * A word of it covers one segment of the guide. */
#ifndef MYMALLOC_STARTS_H
#define MYMALLOC_STARTS_H

#include "state.h"

enum { SEGMENT = 64 * GRAIN };

#define HEAP_REGIONS(bytes) REGIONS(bytes, SEGMENT)
#define START_WORDS(bytes) (HEAP_REGIONS(bytes) * REGION_SEGMENTS + 1) /* the last is always 0 */

HOT uint64_t *word_of(struct index *index, size_t at) { return &index->starts[at / SEGMENT]; }
HOT unsigned bit_of(size_t at) { return (unsigned)(at / GRAIN % 64); }

HOT void flip_start(struct index *index, size_t at)
{
    *word_of(index, at) ^= (uint64_t)1 << bit_of(at);
}

INLINE bool word_is_used(const void *starts, size_t word)
{
    return ((const uint64_t *)starts)[word] != 0;
}

/* The nearest word on one side of `word` that is not 0, or NONE. */
APART size_t far_word(struct index *index, enum direction direction, size_t word)
{
    return guide_neighbour(&index->guide, direction, word, word_is_used, index->starts);
}

/* The true span of the block at `at`. */
HOT size_t indexed_span(struct index *index, size_t at, size_t limit)
{
    const uint64_t later = *word_of(index, at) >> bit_of(at) >> 1;
    if (later != 0) return lowest_bit(later) * GRAIN + GRAIN;
    size_t word = at / SEGMENT + 1;
    if (at == index->guide.tail || word * SEGMENT >= limit) return limit - at;
    if (UNLIKELY(index->starts[word] == 0) && (word = far_word(index, AFTER, word)) == NONE)
        return limit - at;
    return word * SEGMENT + lowest_bit(index->starts[word]) * GRAIN - at;
}

/* The last start below `offset`, which is not 0. There is one, since a block starts at 0. */
HOT size_t start_before(struct index *index, size_t offset)
{
    const uint64_t earlier = *word_of(index, offset) << (63 - bit_of(offset)) << 1;
    if (earlier != 0) return offset + highest_bit(earlier) * GRAIN - SEGMENT;
    size_t word = offset / SEGMENT - 1;
    if (UNLIKELY(index->starts[word] == 0)) word = far_word(index, BEFORE, word);
    return word * SEGMENT + highest_bit(index->starts[word]) * GRAIN;
}

/* ---- Windows: 64 bits of the bitmap from anywhere, which is enough for short blocks ---- */

/* Bit 0 stands for `at`. */
HOT uint64_t window_at(struct index *index, size_t at)
{
    const uint64_t *word = word_of(index, at);
    return funnel(word[1], word[0], bit_of(at));
}

/* Whether the second start in a window is `distance` bytes into it. */
HOT bool ends_at(uint64_t window, size_t distance)
{
    window &= window - 1;
    return window != 0 && lowest_bit(window) * GRAIN == distance;
}

/* Bit 63 stands for the grain before `at`, which is not in the first segment. */
HOT uint64_t window_before(struct index *index, size_t at)
{
    return window_at(index, at - SEGMENT);
}

#endif
