/* Padding is a block's capacity beyond the size that was asked for. Each of its bytes holds 0x80 plus
 * its length. That gives the exact size, and shows an overrun, with no extra memory.
 *
 *     malloc(10), capacity 13:    | header | 10 bytes | 83 83 83 |
 */
#include "heap.h"

enum { PADDING_TAG = 0x80 };

/* ---- A byte at a time ---- */

INLINE bool is_possible_length(struct extent block, size_t length)
{
    return length - 1 < capacity_of(block) &&
           padding_is_possible(block, capacity_of(block) - length);
}

/* How many of the last `length` bytes before `end` say that the padding has that length. */
static size_t votes_for(const unsigned char *end, size_t length)
{
    size_t votes = 0;
    for (const unsigned char *byte = end - length; byte < end; byte++)
        votes += peek(byte) == PADDING_TAG + length;
    return votes;
}

/* ---- Two words at a time ----
 *
 * The two words overlap: one ends with the padding, and one starts with it if it is longer than a word. They take
 * in some of the payload, and must not reach into the block before.
 */

INLINE bool fits_two_words(struct extent block, size_t length)
{
    const bool has_a_word = HEADER + LEAST_CAPACITY >= 8 || span_of(block) >= 8;
    return !UNDER_SANITIZER && sizeof(size_t) >= 8 && length - 1 < 16 && has_a_word;
}

INLINE uint64_t pattern_for(size_t length)
{
    return (unsigned char)(PADDING_TAG + length) * UINT64_C(0x0101010101010101);
}

INLINE uint64_t word_at(const unsigned char *bytes)
{
    uint64_t word = 0;
    copy_bytes(&word, bytes, 8);
    return word;
}

INLINE bool has_pattern(const unsigned char *end, size_t length)
{
    /* The word at last_bytes + n selects the last n bytes of a word, whatever the byte order. */
    static const unsigned char last_bytes[24] = {0,   0,   0,   0,   0,   0,   0,   0,
                                                 255, 255, 255, 255, 255, 255, 255, 255,
                                                 255, 255, 255, 255, 255, 255, 255, 255};
    const uint64_t pattern = pattern_for(length);
    const uint64_t wrong =
        (word_at(end - 8) ^ pattern) | (word_at(end - LARGER(length, 8)) ^ pattern);
    return (wrong & word_at(last_bytes + length)) == 0;
}

/* ---- Writing and checking ---- */

unsigned padding_write(struct mymalloc_heap *heap, struct extent block, size_t size,
                       bool has_contents)
{
    const size_t length = capacity_of(block) - padding_usable_size(block, size);
    unsigned char *end = memory_of(heap)->base + block.end;
    assert_that(length <= MOST_PADDING);
    if (length == 0) return 0;
    if (has_contents || UNLIKELY(!fits_two_words(block, length))) {
        fill_hidden(end - length, PADDING_TAG + (unsigned)length, length);
    } else {
        const uint64_t pattern = pattern_for(length);
        copy_bytes(end - 8, &pattern, 8);
        copy_bytes(end - LARGER(length, 8), &pattern, 8);
    }
    return USE_HAS_PADDING;
}

bool padding_is_run_past(const struct mymalloc_heap *heap, size_t end)
{
    if (MYMALLOC_LEAN) return false;
    if (UNLIKELY(end == limit_of(heap))) return !header_has_guard(memory_of(heap));
    return index_is_written_over(&heap->index, end);
}

bool padding_check(const struct mymalloc_heap *heap, struct block *block, bool is_ours)
{
    block->size = capacity_of(block->extent);
    if (MYMALLOC_LEAN || (block->use & USE_HAS_PADDING) == 0)
        return !padding_is_run_past(heap, block->extent.end);

    const unsigned char *end = memory_of(heap)->base + block->extent.end;
    const size_t length = (size_t)peek(end - 1) - PADDING_TAG;
    if (UNLIKELY(length > block->size)) return false;
    block->size -= length;
    if (is_ours && LIKELY(fits_two_words(block->extent, length))) return has_pattern(end, length);
    return is_possible_length(block->extent, length) && votes_for(end, length) == length;
}

/* ---- Damaged padding ---- */

/* The padding's last byte is believed, unless the one before it gives another length with as many votes. */
size_t padding_length(const struct mymalloc_heap *heap, struct extent block)
{
    const unsigned char *end = memory_of(heap)->base + block.end;
    const size_t length = (size_t)peek(end - 1) - PADDING_TAG;
    if (!is_possible_length(block, length)) return 0;
    const size_t other = length > 1 ? (size_t)peek(end - 2) - PADDING_TAG : length;
    const bool has_rival = other != length && other > 1 && is_possible_length(block, other);
    return has_rival && votes_for(end, other) >= votes_for(end, length) ? 0 : length;
}

bool padding_ends_agree(const struct mymalloc_heap *heap, struct extent block)
{
    const unsigned char *end = memory_of(heap)->base + block.end;
    return peek(end - 1) == peek(end - 2);
}

bool padding_has_first_byte(const struct mymalloc_heap *heap, struct extent block)
{
    for (size_t length = 1; is_possible_length(block, length); length++)
        if (peek(memory_of(heap)->base + block.end - length) == PADDING_TAG + length) return true;
    return false;
}
