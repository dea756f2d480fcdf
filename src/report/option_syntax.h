/* Cuts a list of options into names and values, in the spellings that people type.
 *
 *   - Commas, colons, semicolons and blanks separate options. # or // starts a comment.
 *   - A value follows "=". It may follow a colon or a blank, unless it reads as another option:
 *     "stats:0" is one option, and "stats:abort" is two.
 *   - Words that trail after a value may have been meant as part of it, as in "heap=64 * 1024" or
 *     "map=my heap.svg". They stay with their option, so that it is refused and not half obeyed.
 */
#ifndef MYMALLOC_OPTION_SYNTAX_H
#define MYMALLOC_OPTION_SYNTAX_H

#include "option_values.h"

enum { LONGEST_VALUE = 1024 };

/* The options' names, by the kind of value that they take. */
#define SWITCH_OPTIONS "leaks stats abort pedantic debug help guard"
#define NUMBER_OPTIONS "heap exitcode exit_code fail_at failat stack"
#define FILE_OPTIONS "map log suppressions only"
#define ALL_OPTIONS SWITCH_OPTIONS " " NUMBER_OPTIONS " " FILE_OPTIONS

#define SEPARATORS ",:;"
#define QUOTES "\"'"

struct typed_option {
    const char *name; /* points into the list */
    size_t name_length;
    bool has_value;
    char value[LONGEST_VALUE];
    const char *problem; /* what is wrong with the way it is written, or NULL */
};

static inline bool is_option_among(const struct typed_option *option, const char *names)
{
    return is_one_of(option->name, option->name_length, names);
}

static inline bool starts_comment(const char *text)
{
    return *text == '#' || strncmp(text, "//", 2) == 0;
}

/* Skips what may lie between two options. Dashes are for "--stats". */
static inline const char *past_separators(const char *text)
{
    while (is_among(*(text = past_blanks(text)), SEPARATORS QUOTES "-")) text++;
    return text;
}

static inline size_t option_name_length(const char *text)
{
    return word_length(text, SEPARATORS QUOTES "=#");
}

/* Whether the word could be an option's name, perhaps misspelt, and is not a value. */
static inline bool looks_like_name(const char *word, size_t length)
{
    if (!is_letter(*word) || unit_of(word, length) != 0) return false;
    for (size_t i = 1; i < length; i++)
        if (!is_letter(word[i]) && !is_digit(word[i]) && !is_among(word[i], "_-")) return false;
    return !is_one_of(word, length, ON_WORDS " " OFF_WORDS " lost all exact before");
}

/* As in "no abort", which must not turn it on. */
static inline bool is_negated_switch(const char *text)
{
    const size_t length = option_name_length(text);
    const char *name = past_blanks(text + length);
    return is_one_of(text, length, "no not") &&
           is_one_of(name, option_name_length(name), SWITCH_OPTIONS);
}

/* Whether the next word belongs to the option that has been read as far as `end`. */
static inline bool option_goes_on(const struct typed_option *option, const char *end)
{
    const char *word = past_separators(end);
    if (*word == '\0' || starts_comment(word)) return false;
    const size_t length = option_name_length(word), gap = (size_t)(word - end);
    const bool is_name = looks_like_name(word, length);
    if (is_name && *past_blanks(word + length) == '=') return false;
    if (is_one_of(word, length, SWITCH_OPTIONS))
        return !option->has_value && is_negated_switch(option->name);

    const bool after_comma = strcspn(end, ",;\n") < gap;
    const bool after_blank = !after_comma && strcspn(end, ":") >= gap;
    if (after_comma && is_negated_switch(word)) return false;
    if (option->has_value && is_option_among(option, FILE_OPTIONS)) {
        const bool looks_whole = strchr(option->value, '.') != NULL || *option->value == '-';
        return !is_name || after_blank || !looks_whole;
    }
    if (is_one_of(word, length, ALL_OPTIONS)) return false;
    if (!option->has_value) return !is_name || !after_comma;
    if (is_option_among(option, NUMBER_OPTIONS))
        return !is_name || (after_blank && is_digit(end[-1])); /* "64 kilobytes" */
    return !is_name && (is_digit(*word) || is_letter(*word));
}

/* The length of an unquoted value. It runs on through "C:\", "65,536" and "64 KB". */
static inline size_t unquoted_length(const char *text, bool is_file)
{
    const char *const stops = is_file ? SEPARATORS : SEPARATORS "#";
    const size_t drive = is_letter(text[0]) && text[1] == ':' && is_among(text[2], "\\/") ? 2 : 0;
    size_t length = drive + word_length(text + drive, stops);
    while (is_digit(*text) && is_digit(text[length - 1])) {
        const char *next = text[length] == ',' ? text + length + 1 : past_blanks(text + length);
        const size_t more = word_length(next, is_file ? SEPARATORS QUOTES : SEPARATORS QUOTES "#");
        if (!is_digit(*next) && (text[length] == ',' || unit_of(next, more) == 0)) break;
        length = (size_t)(next - text) + more;
    }
    while (length > 0 && is_among(text[length - 1], QUOTES)) length--;
    return length;
}

/* Copies the value at `text` into the option, and returns the text after it. */
static inline const char *read_option_value(const char *text, struct typed_option *option)
{
    const char *first = past_blanks(text);
    const bool is_next_option = first[word_length(first, SEPARATORS "=")] == '=';
    const bool is_comment = starts_comment(first) && word_length(first, "") == strspn(first, "#/");
    if (first != text && (is_next_option || is_comment)) first = text; /* "map= stats=1" */

    const char *close = is_among(*first, QUOTES) ? strchr(first + 1, *first) : NULL;
    if (close == NULL && is_among(*first, QUOTES)) option->problem = "a quote is not closed";
    if (starts_with_curly_quote(first)) option->problem = "use straight quotes";
    if (close != NULL) first++;
    const size_t length = close != NULL
                              ? (size_t)(close - first)
                              : unquoted_length(first, is_option_among(option, FILE_OPTIONS));
    option->has_value = true;
    if (length < LONGEST_VALUE)
        memcpy(option->value, first, length);
    else
        option->problem = "the value is too long";
    return first + length + (close != NULL);
}

/* Reads the next option and moves `*list` past it. False if there are no more. */
static inline bool next_option(const char **list, struct typed_option *option)
{
    const char *text = past_separators(*list);
    while (starts_comment(text)) text = past_separators(text + strcspn(text, "\r\n"));
    if (*text == '\0') return false;

    memset(option, 0, sizeof *option);
    option->name = text;
    option->name_length = option_name_length(text);
    text += option->name_length;
    const char *sign = past_blanks(text);
    if (*sign == '=' || option_goes_on(option, text))
        text = read_option_value(is_among(*sign, "=:") ? sign + 1 : sign, option);

    while (option->has_value && option_goes_on(option, text)) {
        text = past_separators(text);
        text += word_length(text, SEPARATORS);
        if (option->problem != NULL || !is_option_among(option, ALL_OPTIONS)) continue;
        option->problem = is_option_among(option, FILE_OPTIONS)
                              ? "put quotes round a file name with spaces, commas or colons"
                              : "expected NAME=VALUE, with one value";
    }
    *list = text;
    return true;
}

#endif
