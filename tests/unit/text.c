/* text_format writes what snprintf does. Includes the library's source. */
#include "../../mymalloc.c" // NOLINT(bugprone-suspicious-include)

#include "../support/check.h"

#include <limits.h>

#define ALL_CONVERSIONS                                                                     \
    "%s|%d|%d|%td|%zu|%zx|%zu|100%%", "%s{s}", INT_MIN, 7, PTRDIFF_MIN, SIZE_MAX, SIZE_MAX, \
        (size_t)0

static void every_size_of_buffer_gets_what_snprintf_gives(void)
{
    for (size_t size = 0; size <= 128; size++) {
        char ours[129], expected[129];
        memset(ours, '#', sizeof ours);
        memset(expected, '#', sizeof expected);
        struct text text = {ours, size, 0};
        text_format(&text, ALL_CONVERSIONS);
        CHECK(text.length == (size_t)snprintf(expected, size, ALL_CONVERSIONS));
        CHECK(memcmp(ours, expected, sizeof ours) == 0);
    }
}

static void plurals_follow_the_last_number(void)
{
    char buffer[64];
    struct text text = {buffer, sizeof buffer, 0};
    text_format(&text, "%d byte{s}, %zu %s{s}, ", 0, (size_t)1, "block");
    text_format(&text, "%d hole{s} {at} %p", 2, (void *)NULL);
    CHECK(strcmp(buffer, "0 bytes, 1 block, 2 holes {at} 0x0") == 0);
}

int main(void)
{
    RUN(every_size_of_buffer_gets_what_snprintf_gives);
    RUN(plurals_follow_the_last_number);
    return failed_cases;
}
