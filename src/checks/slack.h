/* Slack is a block's capacity beyond the size that was asked for. Each of its bytes holds SLACK_TAG
 * plus its length. That gives the exact size, and shows an overrun, with no extra memory.
 *
 *     malloc(10), capacity 13:    | header | 10 bytes | 83 83 83 |
 */
#ifndef MYMALLOC_SLACK_H
#define MYMALLOC_SLACK_H

#include "../heap/heap.h"

/* Rounding leaves at most 15 bytes, and a rest too small to split off 3 more. */
enum { SLACK_TAG = 0x80, MOST_SLACK = 18 };

#define EVERY_BYTE UINT64_C(0x0101010101010101)

/* Slack is written and read as two words of 8 bytes, which overlap: one that ends with it, and one
 * that starts with it if it is longer. The words must not reach into the block before. */
#define HAS_TWO_WORDS(block, length) \
    (!UNDER_SANITIZER && sizeof(size_t) >= 8 && (length)-1 < 16 && (block).end - (block).start >= 8)

INLINE uint64_t pattern_for(size_t length)
{
    const size_t byte = SLACK_TAG + length;
    return byte * EVERY_BYTE;
}

/* Unless the block has contents, this may write over its payload and its header. */
INLINE void write_slack(struct mymalloc_heap *heap, struct extent block, size_t length,
                        bool has_contents)
{
    unsigned char *end = heap->arena.base + block.end;
    if (has_contents || UNLIKELY(!HAS_TWO_WORDS(block, length))) {
        fill_hidden(end - length, SLACK_TAG + (unsigned)length, length);
    } else {
        const uint64_t pattern = pattern_for(length);
        copy_bytes(end - 8, &pattern, 8);
        copy_bytes(end - LARGER(length, 8), &pattern, 8);
    }
}

/* The length that the last byte claims, or 0 if that is impossible. */
INLINE size_t claimed_slack(struct mymalloc_heap *heap, struct extent block)
{
    const size_t length = (size_t)peek(heap->arena.base + block.end - 1) - SLACK_TAG;
    return length <= MOST_SLACK && length <= capacity_of(block) ? length : 0;
}

INLINE uint64_t word_at(const unsigned char *bytes)
{
    uint64_t word = 0;
    copy_bytes(&word, bytes, 8);
    return word;
}

/* The slack's length, or 0 if something has written over it. The words take in some of the payload,
 * so they are only for a block that is ours: another thread may be writing to any other. */
INLINE size_t intact_slack(struct mymalloc_heap *heap, struct extent block, bool is_ours)
{
    /* The word at last_bytes + n selects the last n bytes of a word, whatever the byte order. */
    static const unsigned char last_bytes[24] = {0,   0,   0,   0,   0,   0,   0,   0,
                                                 255, 255, 255, 255, 255, 255, 255, 255,
                                                 255, 255, 255, 255, 255, 255, 255, 255};
    const unsigned char *end = heap->arena.base + block.end;
    size_t length = (size_t)peek(end - 1) - SLACK_TAG;
    if (!is_ours || UNLIKELY(!HAS_TWO_WORDS(block, length) || length > capacity_of(block))) {
        length = claimed_slack(heap, block);
        return count_equal(end - length, SLACK_TAG + (unsigned)length, length) == length ? length
                                                                                         : 0;
    }
    const uint64_t pattern = pattern_for(length);
    const uint64_t wrong =
        (word_at(end - 8) ^ pattern) | (word_at(end - LARGER(length, 8)) ^ pattern);
    return UNLIKELY(wrong & word_at(last_bytes + length)) ? 0 : length;
}

/* The size that was asked for. If an overrun has erased it, the most that it can have been. */
static inline size_t size_of_block(struct mymalloc_heap *heap, struct extent block, unsigned use)
{
    if (MYMALLOC_LEAN || (use & HAS_SLACK) == 0) return capacity_of(block);
    return capacity_of(block) - LARGER(claimed_slack(heap, block), 1);
}

/* ---- The guard, which does for the last block what the next header does for the others ---- */

enum { GUARD_BYTE = 0x9B };

INLINE bool has_guard(struct mymalloc_heap *heap)
{
    return peek(heap->arena.base + heap->arena.limit) == GUARD_BYTE;
}

INLINE void write_guard(struct mymalloc_heap *heap)
{
    if (!MYMALLOC_LEAN) poke(heap->arena.base + heap->arena.limit, GUARD_BYTE);
}

#endif
