#include "options.h"

#if MYMALLOC_HOSTED
#include "values.h"
#include "words.h"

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
