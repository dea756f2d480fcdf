/* Turns the text of an option's value into a count, a size or a switch. A value that is wrong in
 * any part changes nothing. */
#ifndef MYMALLOC_OPTION_VALUES_H
#define MYMALLOC_OPTION_VALUES_H

#include "../config.h"
#include "words.h"

#define ON_WORDS "1 true yes on y"
#define OFF_WORDS "0 false no off n"
#define TOO_LARGE (UINT64_C(1) << 60)

/* What a unit multiplies by, or 0 if it is not one. */
static inline uint64_t unit_of(const char *word, size_t length)
{
    if (is_one_of(word, length, "b byte bytes")) return 1;
    if (is_one_of(word, length, "k kb ki kib")) return UINT64_C(1) << 10;
    if (is_one_of(word, length, "m mb mi mib")) return UINT64_C(1) << 20;
    if (is_one_of(word, length, "g gb gi gib")) return UINT64_C(1) << 30;
    return is_one_of(word, length, "t tb ti tib") ? UINT64_C(1) << 40 : 0;
}

/* Reads decimal or 0x digits, which `_`, or a comma before three digits, may group.
 * Returns the text after them; the same text if there are none. */
static inline const char *read_number(const char *text, uint64_t *number)
{
    const bool hex = text[0] == '0' && plain_letter(text[1]) == 'x' && text[2] != '\0';
    const char *const digits = "0123456789abcdef", *first = text + (hex ? 2 : 0), *next = first;
    for (*number = 0; *next != '\0'; next++) {
        const char *digit = (const char *)memchr(digits, plain_letter(*next), hex ? 16 : 10);
        const bool groups = *next == '_' || (*next == ',' && strspn(next + 1, "0123456789") == 3);
        if (digit == NULL && (!groups || next == first)) break;
        if (digit != NULL) *number = *number * (hex ? 16U : 10U) + (uint64_t)(digit - digits);
        if (*number >= TOO_LARGE) *number = TOO_LARGE - 1;
    }
    return next == first ? text : next;
}

static inline bool parse_count(const char *value, uint64_t least, uint64_t most, uint64_t *count)
{
    uint64_t number = 0;
    const char *rest = read_number(value, &number);
    if (rest == value || *rest != '\0' || number < least || number > most) return false;
    *count = number;
    return true;
}

static inline bool parse_switch(const char *value, bool *on)
{
    if (!is_word(value, ON_WORDS " " OFF_WORDS)) return false;
    *on = is_word(value, ON_WORDS);
    return true;
}

/* Returns what is wrong, or NULL. */
static inline const char *parse_size(const char *value, uint64_t *size)
{
    const char *const expected = "expected a size such as 65536, 64k or 1.5m";
    uint64_t whole = 0, fraction = 0, scale = 1;
    const char *rest = read_number(value, &whole);
    if (rest == value) return expected;
    if (*rest == '.')
        for (rest++; is_digit(*rest) && scale < 1000000; rest++, scale *= 10)
            fraction = fraction * 10 + (uint64_t)(*rest - '0');
    rest = past_blanks(rest);
    const uint64_t unit = *rest == '\0' ? 1 : unit_of(rest, strlen(rest));
    if (unit == 0 || (unit == 1 && scale > 1)) return expected;
    const uint64_t bytes =
        whole > LARGEST_HEAP / unit ? TOO_LARGE : whole * unit + fraction * unit / scale;
    if (bytes > LARGEST_HEAP) return "the largest heap is 1 GiB";
    if (bytes < SMALLEST_HEAP) return "the smallest heap is 6 bytes";
    *size = bytes;
    return NULL;
}

#endif
