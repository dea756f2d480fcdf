/* Slack is a block's capacity beyond its request. Each of its bytes holds SLACK_TAG plus its
 * length, which gives the exact size and catches an overrun with no extra memory. */
#ifndef MYMALLOC_SLACK_H
#define MYMALLOC_SLACK_H

#include "../platform/sanitizer.h"

/* Rounding leaves at most 15 bytes, and a rest too small to split off 3 more. */
enum { SLACK_TAG = 0x80, MOST_SLACK = 18 };

#define EVERY_BYTE UINT64_C(0x0101010101010101)

/* Both directions cover the slack with a few overlapping accesses, which beats a loop. */
HOT void write_slack(unsigned char *end, size_t length)
{
    const uint64_t pattern = (SLACK_TAG + length) * EVERY_BYTE;
    unsigned char *first = end - length;
    if (length >= 8) {
        copy_hidden(first, &pattern, 8);
        copy_hidden(first + (length - 8) / 2, &pattern, 8);
        copy_hidden(end - 8, &pattern, 8);
    } else if (length >= 4) {
        copy_hidden(first, &pattern, 4);
        copy_hidden(end - 4, &pattern, 4);
    } else {
        copy_hidden(first, &pattern, 1);
        copy_hidden(first + length / 2, &pattern, 1);
        copy_hidden(end - 1, &pattern, 1);
    }
}

/* The length that the last byte claims, or 0 if that is impossible. */
HOT size_t claimed_slack(const unsigned char *end, size_t capacity)
{
    const size_t length = (size_t)peek(end - 1) - SLACK_TAG;
    return length <= MOST_SLACK && length <= capacity ? length : 0;
}

HOT bool holds8(const unsigned char *bytes, uint64_t pattern)
{
    uint64_t found = 0;
    copy_hidden(&found, bytes, 8);
    return found == pattern;
}

HOT bool holds4(const unsigned char *bytes, uint64_t pattern)
{
    uint32_t found = 0;
    copy_hidden(&found, bytes, 4);
    return found == (uint32_t)pattern;
}

HOT bool slack_is_intact(const unsigned char *end, size_t length)
{
    const uint64_t pattern = (SLACK_TAG + length) * EVERY_BYTE;
    const unsigned char *first = end - length;
    if (length >= 8)
        return holds8(first, pattern) && holds8(first + (length - 8) / 2, pattern) &&
               holds8(end - 8, pattern);
    if (length >= 4) return holds4(first, pattern) && holds4(end - 4, pattern);
    return length != 0 && peek(first) == SLACK_TAG + length &&
           peek(first + length / 2) == SLACK_TAG + length;
}

#endif
