/* Parses MYMALLOC_OPTIONS, in the spellings that people type. */
#ifndef MYMALLOC_OPTIONS_H
#define MYMALLOC_OPTIONS_H

#include "../config.h"
#include "../platform/libc.h"

enum { LONGEST_VALUE = 1024 };

/* All zero is the default. */
struct options {
    uint64_t heap, exitcode, fail_at;
    bool no_leaks, stats, abort, pedantic, help;
    char map[LONGEST_VALUE];
};

static const char options_help[] =
    "MYMALLOC_OPTIONS holds any of these, separated by commas, colons or spaces:\n"
    "  heap=SIZE    a heap of this size, such as 65536, 64k or 256m; at most 1 GiB\n"
    "  leaks=0      no leak report at exit\n"
    "  stats=1      print the statistics at exit\n"
    "  map=FILE     draw the heap at the first failed request, or else at exit:\n"
    "               SVG for .svg, otherwise text; - is standard error\n"
    "  abort=1      abort at the first misuse\n"
    "  exitcode=N   exit with N if there was a misuse or a leak\n"
    "  fail_at=N    the Nth request, counted from 1, gets NULL\n"
    "  pedantic=1   also report free(NULL), malloc(0), and what my_free and jfree ignore\n"
    "  help=1       this list\n";

/* ---- Words. <ctype.h> would depend on the client's locale. ---- */

static inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
static inline int folded(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c == '-' ? '_' : c;
}

/* Whether `word` is one of the space-separated `choices`, ignoring case. */
static inline bool is_one_of(const char *word, size_t length, const char *choices)
{
    for (size_t choice = 0; *choices != '\0'; choices += choice + (choices[choice] == ' ')) {
        size_t same = 0;
        choice = strcspn(choices, " ");
        while (same < length && same < choice && folded(word[same]) == choices[same]) same++;
        if (same == length && same == choice) return true;
    }
    return false;
}

static inline bool is_word(const char *word, const char *choices)
{
    return is_one_of(word, strlen(word), choices);
}

/* The length of the blank at `text`, or 0. No-break spaces and byte-order marks get pasted in. */
static inline size_t blank_at(const char *text)
{
    if (*text != '\0' && strchr(" \t\r\n", *text) != NULL) return 1;
    return strncmp(text, "\xC2\xA0", 2) == 0 ? 2 : strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
}

static inline const char *past_blanks(const char *text)
{
    while (blank_at(text) != 0) text += blank_at(text);
    return text;
}

static inline size_t word_length(const char *text, const char *stops)
{
    size_t length = 0;
    while (strchr(stops, text[length]) == NULL && blank_at(text + length) == 0) length++;
    return length;
}

/* ---- Values ---- */

#define SEPARATORS ",:;"
#define QUOTES "\"'"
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
    const bool hex = text[0] == '0' && folded(text[1]) == 'x' && text[2] != '\0';
    const char *const digits = "0123456789abcdef", *first = text + (hex ? 2 : 0), *next = first;
    for (*number = 0; *next != '\0'; next++) {
        const char *digit = (const char *)memchr(digits, folded(*next), hex ? 16 : 10);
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

static inline bool parse_switch(const char *value, bool *on, bool sense)
{
    if (!is_word(value, "1 true yes on y 0 false no off n")) return false;
    *on = is_word(value, "1 true yes on y") == sense;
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

/* ---- Options ---- */

/* `value` is NULL for a bare name. Returns what is wrong, or NULL. */
static inline const char *set_option(struct options *options, const char *name, size_t length,
                                     const char *value)
{
    const char *text = value != NULL ? value : "";
    if (is_one_of(name, length, "heap")) return parse_size(text, &options->heap);
    if (is_one_of(name, length, "exitcode exit_code"))
        return parse_count(text, 0, 255, &options->exitcode) ? NULL : "expected 0 to 255";
    if (is_one_of(name, length, "fail_at failat"))
        return parse_count(text, 1, TOO_LARGE, &options->fail_at) ? NULL : "expected 1 or more";
    if (is_one_of(name, length, "map")) {
        if (*text == '\0') return "expected a file name, or - for standard error";
        memcpy(options->map, text, strlen(text) + 1);
        return NULL;
    }
    bool *on = is_one_of(name, length, "leaks")      ? &options->no_leaks
               : is_one_of(name, length, "stats")    ? &options->stats
               : is_one_of(name, length, "abort")    ? &options->abort
               : is_one_of(name, length, "pedantic") ? &options->pedantic
               : is_one_of(name, length, "help")     ? &options->help
                                                     : NULL;
    if (on == NULL) return "unknown option; help=1 lists them";
    const bool good = parse_switch(value != NULL ? value : "1", on, on != &options->no_leaks);
    return good ? NULL : "expected 0 or 1";
}

/* The length of an unquoted value. A number runs on through "65,536" and "64 KB", and through
 * "1,5m" and "65 536" too, which are then refused whole and not misread in part. */
static inline size_t value_length(const char *text)
{
    size_t length = word_length(text, SEPARATORS);
    while (is_digit(*text) && length > 0 && is_digit(text[length - 1])) {
        const char *next = text[length] == ',' ? text + length + 1 : past_blanks(text + length);
        const size_t more = word_length(next, SEPARATORS QUOTES);
        if (!is_digit(*next) && (text[length] == ',' || unit_of(next, more) == 0)) break;
        length = (size_t)(next - text) + more;
    }
    while (length > 0 && strchr(QUOTES, text[length - 1]) != NULL) length--;
    return length;
}

/* Copies the value after an equals sign if it fits, and returns the text after it. */
static inline const char *read_value(const char *text, char value[LONGEST_VALUE], bool *fits)
{
    const char *first = past_blanks(text);
    if (first != text && first[word_length(first, SEPARATORS "=")] == '=') first = text;
    const bool quoted = *first != '\0' && strchr(QUOTES, *first) != NULL;
    const char *close = quoted ? strchr(first + 1, *first) : NULL;
    if (close != NULL) first++;
    const size_t length = close != NULL ? (size_t)(close - first) : value_length(first);
    *fits = length < LONGEST_VALUE;
    memcpy(value, first, *fits ? length : 0);
    value[*fits ? length : 0] = '\0';
    return first + length + (close != NULL);
}

/* Each option that is wrong is skipped, with one line on `complaints` unless that is NULL. */
static inline void parse_options(const char *text, struct options *options, FILE *complaints)
{
    while (*(text = past_blanks(text)) != '\0') {
        if (strchr(SEPARATORS QUOTES "-", *text) != NULL) {
            text++;
            continue;
        }
        const char *name = text;
        const size_t length = word_length(name, SEPARATORS QUOTES "=");
        const bool has_value = *past_blanks(name + length) == '=';
        char value[LONGEST_VALUE];
        bool fits = true;
        text = has_value ? read_value(past_blanks(name + length) + 1, value, &fits) : name + length;
        const char *problem = fits ? set_option(options, name, length, has_value ? value : NULL)
                                   : "the value is too long";
        if (problem != NULL && complaints != NULL)
            (void)fprintf(complaints, "mymalloc: ignoring \"%.*s\" in MYMALLOC_OPTIONS: %s\n",
                          (int)(text - name < 80 ? text - name : 80), name, problem);
    }
}

static inline void read_options(struct options *options, FILE *complaints)
{
    const char *text = getenv("MYMALLOC_OPTIONS");
    if (text != NULL && !IS_PRIVILEGED()) parse_options(text, options, complaints);
}

#endif
