/* Slack is a block's capacity beyond its request. Each of its bytes holds SLACK_TAG plus its
 * length, which gives the exact size and catches an overrun with no extra memory. */
#ifndef MYMALLOC_SLACK_H
#define MYMALLOC_SLACK_H

#include "../platform/sanitizer.h"

/* Rounding leaves at most 15 bytes, and a rest too small to split off 3 more. */
enum { SLACK_TAG = 0x80, MOST_SLACK = 18 };

/* `end` is the end of the block's capacity. */
INLINE void write_slack(unsigned char *end, size_t length)
{
    for (unsigned char *byte = end - length; byte < end; byte++) poke(byte, SLACK_TAG + length);
}

/* The length that the last byte claims, or 0 if that is impossible. */
INLINE size_t claimed_slack(const unsigned char *end, size_t capacity)
{
    const size_t length = (size_t)peek(end - 1) - SLACK_TAG;
    return length <= MOST_SLACK && length <= capacity ? length : 0;
}

INLINE bool slack_is_intact(const unsigned char *end, size_t length)
{
    for (const unsigned char *byte = end - length; byte < end; byte++)
        if (peek(byte) != SLACK_TAG + length) return false;
    return length != 0;
}

/* ---- The same a word at a time, for the shortcuts: up to 15 bytes
 * ---- */

#define EVERY_BYTE UINT64_C(0x0101010101010101)

/* For a block with nothing in it yet, since this spills into the payload. */
HOT void stamp_slack(unsigned char *end, size_t length, bool eight_fit)
{
    const uint64_t pattern = (SLACK_TAG | length) * EVERY_BYTE;
    if (eight_fit) {
        copy_bytes(end - 8, &pattern, 8);
        if (length > 8) copy_bytes(end - length, &pattern, 8);
    } else {
        copy_bytes(end - 4, &pattern, 4);
    }
}

HOT uint64_t word_at(const unsigned char *bytes)
{
    uint64_t word = 0;
    copy_bytes(&word, bytes, 8);
    return word;
}

/* The slack's length if it is intact, else 0. Reads the 8 bytes before `end` in any case. */
HOT size_t glance_at_slack(const unsigned char *end)
{
    static const unsigned char last_bytes[16] = {0,   0,   0,   0,   0,   0,   0,   0,
                                                 255, 255, 255, 255, 255, 255, 255, 255};
    const size_t length = (size_t)end[-1] ^ SLACK_TAG;
    const uint64_t pattern = end[-1] * EVERY_BYTE, wrong = word_at(end - 8) ^ pattern;
    if (length <= 8) return (wrong & word_at(last_bytes + length)) == 0 ? length : 0;
    return length < 16 && wrong == 0 && word_at(end - length) == pattern ? length : 0;
}

#endif
