/* The index's bitmap of block starts. It proves a pointer, and gives any block's true span.
 *
 * To cross a long block in logarithmic time it borrows the tree: a segment in which any block
 * starts has a bound of at least 1.
 */
#ifndef MYMALLOC_STARTS_H
#define MYMALLOC_STARTS_H

#include "state.h"

enum { WORD_BYTES = 64 * GRAIN, SEGMENT_WORDS = SEGMENT / WORD_BYTES };

#define START_WORDS(bytes) (DIVIDE_UP((uint32_t)(bytes), SEGMENT) * SEGMENT_WORDS)

HOT uint64_t *word_of(struct index *index, size_t at) { return &index->starts[at / WORD_BYTES]; }
HOT unsigned bit_of(size_t at) { return (unsigned)(at / GRAIN % 64); }

HOT bool is_start(struct index *index, size_t at)
{
    return at % GRAIN == 0 && (*word_of(index, at) >> bit_of(at) & 1) != 0;
}

HOT void add_start(struct index *index, size_t at)
{
    const uint64_t others = *word_of(index, at);
    *word_of(index, at) = others | (uint64_t)1 << bit_of(at);
    if (others == 0) tree_raise(&index->guide.tree, at / SEGMENT, 1);
}

HOT void remove_start(struct index *index, size_t at)
{
    *word_of(index, at) &= ~((uint64_t)1 << bit_of(at));
}

/* The first start in a segment, or NONE. */
HOT size_t first_start_in(struct index *index, size_t segment)
{
    for (size_t i = 0, word = segment * SEGMENT_WORDS; i < SEGMENT_WORDS; i++, word++)
        if (index->starts[word] != 0)
            return word * WORD_BYTES + lowest_bit(index->starts[word]) * GRAIN;
    return NONE;
}

/* The nearest segment on one side that has a start, or NONE. */
APART size_t segment_with_start(struct index *index, enum direction direction, size_t segment)
{
    for (;;) {
        segment = tree_find(&index->guide.tree, direction, segment, 1);
        if (segment == NONE || first_start_in(index, segment) != NONE) return segment;
        tree_lower(&index->guide.tree, segment, 0);
    }
}

/* The first start in the words after `word`, or the limit. */
APART size_t start_beyond(struct index *index, size_t word, size_t limit)
{
    const size_t near = word / SEGMENT_WORDS + 1;
    while (++word < (near + 1) * SEGMENT_WORDS && word * WORD_BYTES < limit)
        if (index->starts[word] != 0)
            return word * WORD_BYTES + lowest_bit(index->starts[word]) * GRAIN;
    const size_t far = word * WORD_BYTES < limit ? segment_with_start(index, AFTER, near) : NONE;
    return far == NONE ? limit : first_start_in(index, far);
}

/* The last start in the words before `word`. There is one, since a block starts at 0. */
APART size_t start_behind(struct index *index, size_t word)
{
    const size_t near = word / SEGMENT_WORDS - 1;
    while (index->starts[--word] == 0)
        if (word == near * SEGMENT_WORDS)
            word = (segment_with_start(index, BEFORE, near) + 1) * SEGMENT_WORDS;
    return word * WORD_BYTES + highest_bit(index->starts[word]) * GRAIN;
}

/* The true span of the block at `at`. */
HOT size_t indexed_span(struct index *index, size_t at, size_t limit)
{
    const uint64_t later = *word_of(index, at) >> bit_of(at) >> 1;
    if (later != 0) return (lowest_bit(later) + 1) * GRAIN;
    return (at == index->guide.tail ? limit : start_beyond(index, at / WORD_BYTES, limit)) - at;
}

/* The block that covers `offset`. */
HOT size_t start_before(struct index *index, size_t offset)
{
    const uint64_t earlier = *word_of(index, offset) << (63 - bit_of(offset));
    if (earlier != 0) return (offset / GRAIN + highest_bit(earlier) - 63) * GRAIN;
    return start_behind(index, offset / WORD_BYTES);
}

#endif
