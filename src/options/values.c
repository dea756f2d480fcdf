#include "values.h"

#if MYMALLOC_HOSTED
#include "words.h"

uint64_t values_unit(const char *word, size_t length)
{
    if (words_is_one_of(word, length, "b byte bytes")) return 1;
    if (words_is_one_of(word, length, "k kb ki kib")) return UINT64_C(1) << 10;
    if (words_is_one_of(word, length, "m mb mi mib")) return UINT64_C(1) << 20;
    if (words_is_one_of(word, length, "g gb gi gib")) return UINT64_C(1) << 30;
    return words_is_one_of(word, length, "t tb ti tib") ? UINT64_C(1) << 40 : 0;
}

/* Reads decimal or 0x digits, which `_`, or a comma before three digits, may group.
 * Returns the text after them; the same text if there are none. */
static const char *read_number(const char *text, uint64_t *number)
{
    const bool hex = text[0] == '0' && words_plain_letter(text[1]) == 'x' && text[2] != '\0';
    const char *const digits = "0123456789abcdef", *first = text + (hex ? 2 : 0), *next = first;
    for (*number = 0; *next != '\0'; next++) {
        const char *digit = (const char *)memchr(digits, words_plain_letter(*next), hex ? 16 : 10);
        const bool groups = *next == '_' || (*next == ',' && strspn(next + 1, "0123456789") == 3);
        if (digit == NULL && (!groups || next == first)) break;
        if (digit != NULL) *number = *number * (hex ? 16U : 10U) + (uint64_t)(digit - digits);
        if (*number >= TOO_LARGE) *number = TOO_LARGE - 1;
    }
    return next == first ? text : next;
}

bool values_parse_count(const char *value, uint64_t least, uint64_t most, uint64_t *count)
{
    uint64_t number = 0;
    const char *rest = read_number(value, &number);
    if (rest == value || *rest != '\0' || number < least || number > most) return false;
    *count = number;
    return true;
}

bool values_parse_switch(const char *value, bool *on)
{
    if (!words_is(value, ON_WORDS " " OFF_WORDS)) return false;
    *on = words_is(value, ON_WORDS);
    return true;
}

const char *values_parse_size(const char *value, uint64_t *size)
{
    const char *const expected = "expected a size such as 65536, 64k or 1.5m";
    uint64_t whole = 0, fraction = 0, scale = 1;
    const char *rest = read_number(value, &whole);
    if (rest == value) return expected;
    if (*rest == '.')
        for (rest++; words_is_digit(*rest) && scale < 1000000; rest++, scale *= 10)
            fraction = fraction * 10 + (uint64_t)(*rest - '0');
    rest = words_past_blanks(rest);
    const uint64_t unit = *rest == '\0' ? 1 : values_unit(rest, strlen(rest));
    if (unit == 0 || (unit == 1 && scale > 1)) return expected;
    const uint64_t bytes =
        whole > LARGEST_HEAP / unit ? TOO_LARGE : whole * unit + fraction * unit / scale;
    if (bytes > LARGEST_HEAP) return "the largest heap is 1 GiB";
    if (bytes < SMALLEST_HEAP) return "the smallest heap is 6 bytes";
    *size = bytes;
    return NULL;
}

#endif
