#include "syntax.h"

#if MYMALLOC_HOSTED
#include "values.h"
#include "words.h"

static bool is_option_among(const struct typed_option *option, const char *names)
{
    return words_is_one_of(option->name, option->name_length, names);
}

static bool starts_comment(const char *text) { return *text == '#' || strncmp(text, "//", 2) == 0; }

/* Skips what may lie between two options. Dashes are for "--stats". */
static const char *past_separators(const char *text)
{
    while (words_is_among(*(text = words_past_blanks(text)), SEPARATORS QUOTES "-")) text++;
    return text;
}

static size_t option_name_length(const char *text)
{
    return words_length(text, SEPARATORS QUOTES "=#");
}

/* Whether the word could be an option's name, perhaps misspelt, and is not a value. */
static bool looks_like_name(const char *word, size_t length)
{
    if (!words_is_letter(*word) || values_unit(word, length) != 0) return false;
    for (size_t i = 1; i < length; i++)
        if (!words_is_letter(word[i]) && !words_is_digit(word[i]) && !words_is_among(word[i], "_-"))
            return false;
    return !words_is_one_of(word, length, ON_WORDS " " OFF_WORDS " lost all exact before");
}

/* As in "no abort", which must not turn it on. */
static bool is_negated_switch(const char *text)
{
    const size_t length = option_name_length(text);
    const char *name = words_past_blanks(text + length);
    return words_is_one_of(text, length, "no not") &&
           words_is_one_of(name, option_name_length(name), SWITCH_OPTIONS);
}

/* Whether the next word belongs to the option that has been read as far as `end`. */
static bool option_goes_on(const struct typed_option *option, const char *end)
{
    const char *word = past_separators(end);
    if (*word == '\0' || starts_comment(word)) return false;
    const size_t length = option_name_length(word), gap = (size_t)(word - end);
    const bool is_name = looks_like_name(word, length);
    if (is_name && *words_past_blanks(word + length) == '=') return false;
    if (words_is_one_of(word, length, SWITCH_OPTIONS))
        return !option->has_value && is_negated_switch(option->name);

    const bool after_comma = strcspn(end, ",;\n") < gap;
    const bool after_blank = !after_comma && strcspn(end, ":") >= gap;
    if (after_comma && is_negated_switch(word)) return false;
    if (option->has_value && is_option_among(option, FILE_OPTIONS)) {
        const bool looks_whole = strchr(option->value, '.') != NULL || *option->value == '-';
        return !is_name || after_blank || !looks_whole;
    }
    if (words_is_one_of(word, length, ALL_OPTIONS)) return false;
    if (!option->has_value) return !is_name || !after_comma;
    if (is_option_among(option, NUMBER_OPTIONS))
        return !is_name || (after_blank && words_is_digit(end[-1])); /* "64 kilobytes" */
    return !is_name && (words_is_digit(*word) || words_is_letter(*word));
}

/* The length of an unquoted value. It runs on through "C:\", "65,536" and "64 KB". */
static size_t unquoted_length(const char *text, bool is_file)
{
    const char *const stops = is_file ? SEPARATORS : SEPARATORS "#";
    const size_t drive =
        words_is_letter(text[0]) && text[1] == ':' && words_is_among(text[2], "\\/") ? 2 : 0;
    size_t length = drive + words_length(text + drive, stops);
    while (words_is_digit(*text) && words_is_digit(text[length - 1])) {
        const char *next =
            text[length] == ',' ? text + length + 1 : words_past_blanks(text + length);
        const size_t more = words_length(next, is_file ? SEPARATORS QUOTES : SEPARATORS QUOTES "#");
        if (!words_is_digit(*next) && (text[length] == ',' || values_unit(next, more) == 0)) break;
        length = (size_t)(next - text) + more;
    }
    while (length > 0 && words_is_among(text[length - 1], QUOTES)) length--;
    return length;
}

/* Copies the value at `text` into the option, and returns the text after it. */
static const char *read_option_value(const char *text, struct typed_option *option)
{
    const char *first = words_past_blanks(text);
    const bool is_next_option = first[words_length(first, SEPARATORS "=")] == '=';
    const bool is_comment = starts_comment(first) && words_length(first, "") == strspn(first, "#/");
    if (first != text && (is_next_option || is_comment)) first = text; /* "map= stats=1" */

    const char *close = words_is_among(*first, QUOTES) ? strchr(first + 1, *first) : NULL;
    if (close == NULL && words_is_among(*first, QUOTES)) option->problem = "a quote is not closed";
    if (words_starts_with_curly_quote(first)) option->problem = "use straight quotes";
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

bool syntax_next_option(const char **list, struct typed_option *option)
{
    const char *text = past_separators(*list);
    while (starts_comment(text)) text = past_separators(text + strcspn(text, "\r\n"));
    if (*text == '\0') return false;

    memset(option, 0, sizeof *option);
    option->name = text;
    option->name_length = option_name_length(text);
    text += option->name_length;
    const char *sign = words_past_blanks(text);
    if (*sign == '=' || option_goes_on(option, text))
        text = read_option_value(words_is_among(*sign, "=:") ? sign + 1 : sign, option);

    while (option->has_value && option_goes_on(option, text)) {
        text = past_separators(text);
        text += words_length(text, SEPARATORS);
        if (option->problem != NULL || !is_option_among(option, ALL_OPTIONS)) continue;
        option->problem = is_option_among(option, FILE_OPTIONS)
                              ? "put quotes round a file name with spaces, commas or colons"
                              : "expected NAME=VALUE, with one value";
    }
    *list = text;
    return true;
}

#endif
