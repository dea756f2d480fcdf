/* The run-time options: their table, then their values, then the syntax of a list of them.
 * To add an option, give it a member in struct options and a row in the table. The library then reads it
 * as SETTING(member). help=1 lists the rows in their order. */
#include "options.h"

#include "../platform/bits.h"
#include "../platform/libc.h"
#include "text.h"

/* ---- The table ---- */

#define TOO_LARGE (UINT64_C(1) << 60)

/* Each of these fills in a row's kind, and the member of struct options that gets the value. */
#define OPTION(kind, member) kind, offsetof(struct options, member)
#define A_SWITCH(member) OPTION(OPTION_SWITCH, member), 0, 0, "", "expected 0 or 1"
#define A_CHOICE(member, words, expected) OPTION(OPTION_CHOICE, member), 0, 0, words, expected
#define A_COUNT(member, least, most, expected) \
    OPTION(OPTION_COUNT, member), least, most, "", expected
#define A_SIZE(member, least, most, expected) OPTION(OPTION_SIZE, member), least, most, "", expected
#define A_PATH(member, expected) OPTION(OPTION_PATH, member), 0, 0, "", expected

/* clang-format off */
static const struct option_row option_table[] = {
    {"heap=SIZE", A_SIZE(heap, SMALLEST_HEAP, LARGEST_HEAP, "expected 6 bytes to 1 GiB, such as 65536, 64k or 1.5m"),
     "a heap of this size, such as 65536, 64k or 256m; at most 1 GiB"},
    {"debug=1", A_SWITCH(debug),
     "fill new and freed blocks with junk, and catch writes after free"},
    {"trace=1", A_SWITCH(trace),
     "print each call, and the blocks that it left (not under mymalloc-run)"},
    {"leaks=0", A_CHOICE(leaks, "lost all", "expected 0, 1, lost or all"),
     "no leak report at exit. mymalloc-run also takes:\n"
     "    leaks=lost report only blocks that nothing points to (the default)\n"
     "    leaks=all  report every live block"},
    {"stats=1", A_SWITCH(stats),
     "print the statistics at exit"},
    {"map=FILE", A_PATH(map, "expected a file name, or - for standard error"),
     "draw the heap at the first failed request, or else at exit:\n"
     "               SVG for .svg, otherwise text; - is standard error"},
    {"log=FILE", A_PATH(log, "expected a file name, or - for standard error"),
     "append reports to this file in place of standard error"},
    {"abort=1", A_SWITCH(abort),
     "abort at the first misuse"},
    {"exitcode=N", A_COUNT(exitcode, 0, 255, "expected 0 to 255"),
     "exit with N if there was a misuse or a leak"},
    {"fail_at=N", A_COUNT(fail_at, 1, TOO_LARGE, "expected 1 or more"),
     "the Nth request, counted from 1, gets NULL"},
    {"pedantic=1", A_SWITCH(pedantic),
     "also report free(NULL), malloc(0), and what my_free and jfree ignore"},
    {"help=1", A_SWITCH(help),
     "this list"},

    /* The options from thorough=1 on are for mymalloc-run. */
    {"thorough=1", A_SWITCH(thorough),
     "find the most: guard every block, as guard=exact does, with debug=1\n"
     "               and stack=12"},
    {"stack=N", A_COUNT(stack, 1, DEEPEST_STACK, "expected 1 to 64"),
     "record exactly N callers for each block, from 1 to 64"},
    {"guard=1", A_CHOICE(guard, "exact before all", "expected 0, 1, all, exact or before"),
     "end blocks at an unreadable page, to catch a bad access as it happens\n"
     "               (the default, unless heap=, stats=1 or map= is given); 0 for none\n"
     "    guard=all    guard every block, and not only a sample\n"
     "    guard=exact  leave no padding before that page; blocks are then less aligned\n"
     "    guard=before put the page before the block"},
    {"suppressions=FILE", A_PATH(suppressions, "expected a file name"),
     "don't report the leaks that match its leak:PATTERN lines"},
    {"only=FOLDER", A_PATH(only, "expected a folder"),
     "check only the programs in or under this folder"},
};
/* clang-format on */

enum { OPTION_ROWS = sizeof option_table / sizeof *option_table };
BUILD_REQUIRES(OPTION_ROWS <= 32, each_option_needs_a_bit_in_given);

static bool is_name_of(const struct option_row *row, const char *name, size_t length)
{
    const char *wanted = row->usage;
    for (size_t i = 0; i < length; i++) {
        if (words_is_among(name[i], "_-") && i + 1 < length) continue;
        if (*wanted == '_') wanted++;
        if (*wanted == '=' || words_lower_case(name[i]) != *wanted++) return false;
    }
    return *wanted == '=';
}

const struct option_row *options_find(const char *name, size_t length)
{
    for (size_t i = 0; i < OPTION_ROWS; i++)
        if (is_name_of(&option_table[i], name, length)) return &option_table[i];
    return NULL;
}

static uint32_t bit_of_row(const struct option_row *row)
{
    return UINT32_C(1) << (row - option_table);
}

bool options_given(const struct options *options, const char *name)
{
    const struct option_row *row = options_find(name, strlen(name));
    return row != NULL && (options->given & bit_of_row(row)) != 0;
}

bool options_guards_all(const struct options *options)
{
    return options->guard == GUARD_ALL || (options->thorough && options->guard != GUARD_NONE);
}

void options_print_help(void (*print)(const char *text))
{
    static const char spaces[] = "             "; /* as wide as the first column */
    print("MYMALLOC_OPTIONS holds any of these, separated by commas, colons or spaces:\n");
    for (const struct option_row *row = option_table; row < option_table + OPTION_ROWS; row++) {
        if (row->member == offsetof(struct options, thorough)) print("Under mymalloc-run:\n");
        print("  ");
        print(row->usage);
        print(spaces + SMALLER(strlen(row->usage), sizeof spaces - 2));
        print(row->help);
        print("\n");
    }
}

/* ---- Words ---- */

static bool is_ascii_letter(char c)
{
    return words_lower_case(c) >= 'a' && words_lower_case(c) <= 'z';
}

bool words_is_among(char c, const char *set) { return c != '\0' && strchr(set, c) != NULL; }

int words_find(const char *word, size_t length, const char *choices)
{
    for (int place = 1; *choices != '\0'; place++) {
        const size_t choice = strcspn(choices, " ");
        size_t same = 0;
        while (same < length && same < choice && words_lower_case(word[same]) == choices[same])
            same++;
        if (same == length && same == choice) return place;
        choices += choice + (choices[choice] == ' ');
    }
    return 0;
}

bool words_is(const char *word, const char *choices)
{
    return words_find(word, strlen(word), choices) != 0;
}

/* The length of the blank at `text`, or 0. No-break spaces and byte-order marks get pasted in. */
static size_t blank_at(const char *text)
{
    if (words_is_among(*text, " \t\r\n")) return 1;
    return strncmp(text, "\xC2\xA0", 2) == 0 ? 2 : strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
}

const char *words_past_blanks(const char *text)
{
    while (blank_at(text) != 0) text += blank_at(text);
    return text;
}

size_t words_length(const char *text, const char *stops)
{
    size_t length = 0;
    while (strchr(stops, text[length]) == NULL && blank_at(text + length) == 0) length++;
    return length;
}

size_t words_whole_characters(const char *text, size_t most)
{
    while (most > 0 && ((unsigned char)text[most] & 0xC0) == 0x80) most--;
    return most;
}

/* Word processors put U+2018 to U+201F in place of quotes. */
static bool starts_with_curly_quote(const char *text)
{
    return strncmp(text, "\xE2\x80", 2) == 0 && ((unsigned char)text[2] & 0xF8) == 0x98;
}

/* ---- Values ---- */

/* The values of any switch or choice. enum guard and enum leaks are numbered to match. */
enum { CHOICE_WRONG, CHOICE_OFF, CHOICE_ON };

static int read_choice(const struct option_row *row, const char *word, size_t length)
{
    if (words_find(word, length, "0 false no off n")) return CHOICE_OFF;
    if (words_find(word, length, "1 true yes on y")) return CHOICE_ON;
    const int place = words_find(word, length, row->words);
    return place != 0 ? CHOICE_ON + place : CHOICE_WRONG;
}

/* Returns the bytes in a unit such as "kb", or 0 if the word is not a unit. */
static uint64_t bytes_in_unit(const char *word, size_t length)
{
    static const char *const units[] = {"b byte bytes", "k kb ki kib", "m mb mi mib", "g gb gi gib",
                                        "t tb ti tib"};
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (words_find(word, length, units[i])) return UINT64_C(1) << 10 * i;
    return 0;
}

/* Reads decimal or 0x digits, which `_`, or a comma before three digits, may group. Returns the
 * text after them, or NULL if there are none. */
static const char *read_digits(const char *text, uint64_t *number)
{
    const bool hex = text[0] == '0' && words_lower_case(text[1]) == 'x' && text[2] != '\0';
    const char *const digits = "0123456789abcdef", *first = text + (hex ? 2 : 0), *next = first;
    for (*number = 0; *next != '\0'; next++) {
        const char *digit = (const char *)memchr(digits, words_lower_case(*next), hex ? 16 : 10);
        const bool groups = *next == '_' || (*next == ',' && strspn(next + 1, "0123456789") == 3);
        if (digit == NULL && (!groups || next == first)) break;
        if (digit != NULL) *number = *number * (hex ? 16U : 10U) + (uint64_t)(digit - digits);
        if (*number >= TOO_LARGE) *number = TOO_LARGE - 1;
    }
    return next != first ? next : NULL;
}

/* Applies what follows a size's digits, such as ".5 MB". Returns false if that is not a unit. */
static bool read_unit(const char *text, uint64_t *size)
{
    uint64_t fraction = 0, scale = 1;
    if (*text == '.')
        for (text++; words_is_digit(*text) && scale < 1000000; text++, scale *= 10)
            fraction = fraction * 10 + (uint64_t)(*text - '0');
    text = words_past_blanks(text);
    const uint64_t unit = *text == '\0' ? 1 : bytes_in_unit(text, strlen(text));
    if (unit == 0 || (unit == 1 && scale > 1)) return false;
    *size = *size > TOO_LARGE / unit ? TOO_LARGE : *size * unit + fraction * unit / scale;
    return true;
}

static bool store_number(const struct option_row *row, const char *value, uint64_t *member)
{
    uint64_t number = 0;
    const char *rest = read_digits(value, &number);
    if (rest == NULL || !(row->kind == OPTION_SIZE ? read_unit(rest, &number) : *rest == '\0'))
        return false;
    if (number < row->least || number > row->most) return false;
    *member = number;
    return true;
}

/* Returns false, and stores nothing, if any part of the value is wrong. */
static bool store_value(const struct option_row *row, const char *value, void *member)
{
    if (row->kind == OPTION_COUNT || row->kind == OPTION_SIZE)
        return value != NULL && store_number(row, value, (uint64_t *)member);
    if (row->kind == OPTION_PATH) {
        if (value == NULL || *value == '\0') return false;
        memcpy(member, value, strlen(value) + 1);
        return true;
    }
    const int choice = value != NULL ? read_choice(row, value, strlen(value)) : CHOICE_ON;
    if (choice == CHOICE_WRONG) return false;
    if (row->kind == OPTION_CHOICE)
        *(int *)member = choice;
    else
        *(bool *)member = choice == CHOICE_ON;
    return true;
}

/* Fills in what the options imply. An option that was given wins over thorough=1, in any order. */
static void apply_implications(struct options *options)
{
    if (!options_given(options, "debug")) options->debug = options->thorough;
    if (!options_given(options, "stack")) options->stack = options->thorough ? 12 : 0;
    if (!options_given(options, "guard"))
        options->guard = options->thorough ? GUARD_EXACT : GUARD_UNSET;
    if (strcmp(options->log, "-") == 0) options->log[0] = '\0'; /* as if there were no log */
}

const char *options_set(struct options *options, const char *name, size_t length, const char *value)
{
    const struct option_row *row = options_find(name, length);
    if (row == NULL) return "unknown option; help=1 lists them";
    if (value != NULL && strlen(value) >= LONGEST_VALUE) return "the value is too long";
    if (!store_value(row, value, (char *)options + row->member)) return row->expected;
    options->given |= bit_of_row(row);
    apply_implications(options);
    return NULL;
}

/* ---- Cutting a list into names and values, in the spellings that people type ----
 *
 *   - Commas, colons, semicolons and blanks separate options. # or // starts a comment.
 *   - A value follows "=". It may follow a colon or a blank, unless it reads as another option:
 *     "stats:0" is one option, and "stats:abort" is two.
 *   - Words that trail after a value may have been meant as part of it, as in "heap=64 * 1024" or
 *     "map=my heap.svg". They stay with their option, so that it is refused and not half obeyed.
 */

#define SEPARATORS ",:;"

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

/* Whether the word at `text` names an option that needs no value. */
static bool names_switch(const char *text)
{
    const struct option_row *row = options_find(text, option_name_length(text));
    return row != NULL && !options_needs_value(row);
}

/* Whether the word could be an option's name, perhaps misspelt, and is not a value. */
static bool looks_like_name(const char *word, size_t length)
{
    for (size_t i = 1; i < length; i++)
        if (!is_ascii_letter(word[i]) && !words_is_digit(word[i]) && !words_is_among(word[i], "_-"))
            return false;
    for (size_t i = 0; i < OPTION_ROWS; i++)
        if (read_choice(&option_table[i], word, length) != CHOICE_WRONG) return false;
    return is_ascii_letter(*word) && bytes_in_unit(word, length) == 0;
}

/* Whether `text` starts with words such as "no abort", which must not turn abort on. */
static bool is_negated_switch(const char *text)
{
    const size_t length = option_name_length(text);
    return words_find(text, length, "no not") && names_switch(words_past_blanks(text + length));
}

/* Whether the next word belongs to the option that has been read as far as `end`. */
static bool option_goes_on(const struct typed_option *option, const char *end)
{
    const char *word = past_separators(end);
    if (*word == '\0' || starts_comment(word)) return false;
    const size_t length = option_name_length(word), gap = (size_t)(word - end);
    const bool is_name = looks_like_name(word, length);
    if (is_name && *words_past_blanks(word + length) == '=') return false;
    if (names_switch(word)) return !option->has_value && is_negated_switch(option->name);

    const bool after_comma = strcspn(end, ",;\n") < gap;
    const bool after_blank = !after_comma && strcspn(end, ":") >= gap;
    if (after_comma && is_negated_switch(word)) return false;
    if (option->has_value && options_takes_path(option->row)) {
        const bool looks_whole = strchr(option->value, '.') != NULL || *option->value == '-';
        return !is_name || after_blank || !looks_whole;
    }
    if (options_find(word, length) != NULL) return false;
    if (!option->has_value) return !is_name || !after_comma;
    if (options_needs_value(option->row))
        return !is_name || (after_blank && words_is_digit(end[-1])); /* "64 kilobytes" */
    return !is_name && (words_is_digit(*word) || is_ascii_letter(*word));
}

/* The length of an unquoted value. It runs on through "C:\", "65,536" and "64 KB". */
static size_t unquoted_length(const char *text, bool is_path)
{
    const char *const stops = is_path ? SEPARATORS : SEPARATORS "#";
    const size_t drive =
        is_ascii_letter(text[0]) && text[1] == ':' && words_is_among(text[2], "\\/") ? 2 : 0;
    size_t length = drive + words_length(text + drive, stops);
    while (words_is_digit(*text) && words_is_digit(text[length - 1])) {
        const char *next =
            text[length] == ',' ? text + length + 1 : words_past_blanks(text + length);
        const size_t more = words_length(next, is_path ? SEPARATORS QUOTES : SEPARATORS QUOTES "#");
        if (!words_is_digit(*next) && (text[length] == ',' || bytes_in_unit(next, more) == 0))
            break;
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
    if (starts_with_curly_quote(first)) option->problem = "use straight quotes";
    if (close != NULL) first++;
    const size_t length = close != NULL ? (size_t)(close - first)
                                        : unquoted_length(first, options_takes_path(option->row));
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
    option->row = options_find(text, option->name_length);
    text += option->name_length;
    const char *sign = words_past_blanks(text);
    if (*sign == '=' || option_goes_on(option, text))
        text = read_option_value(words_is_among(*sign, "=:") ? sign + 1 : sign, option);

    while (option->has_value && option_goes_on(option, text)) {
        text = past_separators(text);
        text += words_length(text, SEPARATORS);
        if (option->problem != NULL || option->row == NULL) continue;
        option->problem = options_takes_path(option->row)
                              ? "put quotes round a file name with spaces, commas or colons"
                              : "expected NAME=VALUE, with one value";
    }
    *list = text;
    return true;
}

/* ---- A whole list ---- */

void options_complain(const char *option, size_t length, const char *problem,
                      void (*complain)(const char *line))
{
    enum { LONGEST_QUOTE = 80 };
    char quote[LONGEST_QUOTE + 1] = "", line[256];
    struct text text = {line, sizeof line, 0};
    if (length > LONGEST_QUOTE) length = words_whole_characters(option, LONGEST_QUOTE);
    for (size_t i = 0; i < length; i++)
        quote[i] = (char)(words_is_control(option[i]) ? ' ' : option[i]);
    text_format(&text, "mymalloc: ignoring \"%s\" in MYMALLOC_OPTIONS: %s\n", quote, problem);
    complain(line);
}

void options_parse(const char *list, struct options *options, void (*complain)(const char *line))
{
    struct typed_option typed;
    while (syntax_next_option(&list, &typed)) {
        const char *value = typed.has_value ? typed.value : NULL, *problem = typed.problem;
        if (problem == NULL) problem = options_set(options, typed.name, typed.name_length, value);
        if (problem != NULL && complain != NULL)
            options_complain(typed.name, (size_t)(list - typed.name), problem, complain);
    }
}

void options_read(struct options *options, void (*complain)(const char *line))
{
    const char *list = getenv("MYMALLOC_OPTIONS");
    if (list != NULL && !IS_PRIVILEGED()) options_parse(list, options, complain);
}
