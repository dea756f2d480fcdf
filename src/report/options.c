#include "options.h"

#if MYMALLOC_HOSTED

bool words_is_digit(char c) { return c >= '0' && c <= '9'; }

bool words_is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

bool words_is_control(char c) { return (unsigned char)c < ' ' || c == 0x7F; }

bool words_is_among(char c, const char *set) { return c != '\0' && strchr(set, c) != NULL; }

int words_plain_letter(char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c == '-' ? '_' : c; }

bool words_is_one_of(const char *word, size_t length, const char *choices)
{
    for (size_t choice = 0; *choices != '\0'; choices += choice + (choices[choice] == ' ')) {
        size_t same = 0;
        choice = strcspn(choices, " ");
        while (same < length && same < choice && words_plain_letter(word[same]) == choices[same])
            same++;
        if (same == length && same == choice) return true;
    }
    return false;
}

bool words_is(const char *word, const char *choices)
{
    return words_is_one_of(word, strlen(word), choices);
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

bool words_starts_with_curly_quote(const char *text)
{
    return strncmp(text, "\xE2\x80", 2) == 0 && ((unsigned char)text[2] & 0xF8) == 0x98;
}

size_t words_whole_characters(const char *text, size_t most)
{
    while (most > 0 && ((unsigned char)text[most] & 0xC0) == 0x80) most--;
    return most;
}

#endif

#if MYMALLOC_HOSTED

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

#if MYMALLOC_HOSTED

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

#if MYMALLOC_HOSTED

static const char help_text[] =
    "MYMALLOC_OPTIONS holds any of these, separated by commas, colons or spaces:\n"
    "  heap=SIZE    a heap of this size, such as 65536, 64k or 256m; at most 1 GiB\n"
    "  debug=1      fill new and freed blocks with junk, and catch writes after free\n"
    "  leaks=0      no leak report at exit\n"
    "  stats=1      print the statistics at exit\n"
    "  map=FILE     draw the heap at the first failed request, or else at exit:\n"
    "               SVG for .svg, otherwise text; - is standard error\n"
    "  log=FILE     append reports to this file in place of standard error\n"
    "  abort=1      abort at the first misuse\n"
    "  exitcode=N   exit with N if there was a misuse or a leak\n"
    "  fail_at=N    the Nth request, counted from 1, gets NULL\n"
    "  pedantic=1   also report free(NULL), malloc(0), and what my_free and jfree ignore\n"
    "  help=1       this list\n"
    "Under mymalloc-run:\n"
    "  leaks=lost   report only blocks that nothing points to (the default)\n"
    "  leaks=all    report every live block\n"
    "  stack=N      record N callers for each block, from 1 (the default) to 64\n"
    "  guard=1      end blocks at an unreadable page, to catch a bad access as it happens\n"
    "               (the default, unless heap=, stats=1 or map= is given); 0 for none\n"
    "  guard=exact  leave no padding before that page; blocks are then less aligned\n"
    "  guard=before put the page before the block\n"
    "  suppressions=FILE  don't report the leaks that match its leak:PATTERN lines\n"
    "  only=FOLDER  check only the programs in or under this folder\n";

const char *options_help(void) { return help_text; }

/* Like the functions below, returns what is wrong, or NULL. */
static const char *set_file_option(char file[LONGEST_VALUE], const char *value)
{
    if (*value == '\0') return "expected a file name, or - for standard error";
    if (strlen(value) >= LONGEST_VALUE) return "the value is too long";
    memcpy(file, value, strlen(value) + 1);
    return NULL;
}

static const char *set_leaks_option(struct options *options, const char *value)
{
    bool on = true;
    if (!words_is(value, "lost all") && !values_parse_switch(value, &on))
        return "expected 0, 1, lost or all";
    options->no_leaks = !on;
    options->all_leaks = words_is(value, "all");
    return NULL;
}

static const char *set_guard_option(struct options *options, const char *value)
{
    bool on = true;
    if (words_is(value, "exact"))
        options->guard = GUARD_EXACT;
    else if (words_is(value, "before"))
        options->guard = GUARD_BEFORE;
    else if (values_parse_switch(value, &on))
        options->guard = on ? GUARD_AFTER : GUARD_NONE;
    else
        return "expected 0, 1, exact or before";
    return NULL;
}

const char *options_set(struct options *options, const char *name, size_t length, const char *value)
{
    if (value == NULL) value = words_is_one_of(name, length, SWITCH_OPTIONS) ? "1" : "";
    if (words_is_one_of(name, length, "heap")) return values_parse_size(value, &options->heap);
    if (words_is_one_of(name, length, "exitcode exit_code"))
        return values_parse_count(value, 0, 255, &options->exitcode) ? NULL : "expected 0 to 255";
    if (words_is_one_of(name, length, "fail_at failat"))
        return values_parse_count(value, 1, TOO_LARGE, &options->fail_at) ? NULL
                                                                          : "expected 1 or more";
    if (words_is_one_of(name, length, "stack"))
        return values_parse_count(value, 1, DEEPEST_STACK, &options->stack) ? NULL
                                                                            : "expected 1 to 64";
    if (words_is_one_of(name, length, "leaks")) return set_leaks_option(options, value);
    if (words_is_one_of(name, length, "guard")) return set_guard_option(options, value);
    if (words_is_one_of(name, length, "suppressions"))
        return *value != '\0' ? set_file_option(options->suppressions, value)
                              : "expected a file name";
    if (words_is_one_of(name, length, "only"))
        return *value != '\0' ? set_file_option(options->only, value) : "expected a folder";
    if (words_is_one_of(name, length, "map")) return set_file_option(options->map, value);
    if (words_is_one_of(name, length, "log")) {
        const char *problem = set_file_option(options->log, value);
        if (strcmp(options->log, "-") == 0) options->log[0] = '\0'; /* as if there were no log */
        return problem;
    }
    bool *on = words_is_one_of(name, length, "stats")      ? &options->stats
               : words_is_one_of(name, length, "abort")    ? &options->abort
               : words_is_one_of(name, length, "pedantic") ? &options->pedantic
               : words_is_one_of(name, length, "debug")    ? &options->debug
               : words_is_one_of(name, length, "help")     ? &options->help
                                                           : NULL;
    if (on == NULL) return "unknown option; help=1 lists them";
    return values_parse_switch(value, on) ? NULL : "expected 0 or 1";
}

void options_complain(const char *option, size_t length, const char *problem,
                      void (*complain)(const char *line))
{
    enum { LONGEST_QUOTE = 80 };
    static const char middle[] = "\" in MYMALLOC_OPTIONS: ";
    char line[256] = "mymalloc: ignoring \"", *end = line + strlen(line);
    if (length > LONGEST_QUOTE) length = words_whole_characters(option, LONGEST_QUOTE);
    for (size_t i = 0; i < length; i++)
        *end++ = (char)(words_is_control(option[i]) ? ' ' : option[i]);
    memcpy(end, middle, sizeof middle);
    memcpy(line + strlen(line), problem, strlen(problem) + 1);
    line[strlen(line)] = '\n'; /* the rest of the line is still zero */
    complain(line);
}

void options_parse(const char *text, struct options *options, void (*complain)(const char *line))
{
    struct typed_option typed;
    while (syntax_next_option(&text, &typed)) {
        const char *value = typed.has_value ? typed.value : NULL;
        const char *problem = typed.problem != NULL
                                  ? typed.problem
                                  : options_set(options, typed.name, typed.name_length, value);
        if (problem != NULL && complain != NULL)
            options_complain(typed.name, (size_t)(text - typed.name), problem, complain);
    }
}

void options_read(struct options *options, void (*complain)(const char *line))
{
    const char *text = getenv("MYMALLOC_OPTIONS");
    if (text != NULL && !IS_PRIVILEGED()) options_parse(text, options, complain);
}

#endif
