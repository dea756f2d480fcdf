/* The parser of MYMALLOC_OPTIONS. */
#define MYMALLOC_JOINED
// NOLINTBEGIN(bugprone-suspicious-include)
#include "../../src/report/options.c"
#include "../../src/report/text.c"
// NOLINTEND(bugprone-suspicious-include)

#include "../support/check.h"

static struct options parsed;
static char complaints[4000];

static void collect(const char *line)
{
    CHECK(strchr(line, '\n') == line + strlen(line) - 1);
    strncat(complaints, line, sizeof complaints - strlen(complaints) - 1);
}

/* Returns the number of complaints. */
static int parse(const char *text)
{
    int lines = 0;
    memset(&parsed, 0, sizeof parsed);
    complaints[0] = '\0';
    options_parse(text, &parsed, collect);
    for (const char *c = complaints; *c != '\0'; c++) lines += *c == '\n';
    return lines;
}

static bool reports_no_leaks(const struct options *options) { return options->leaks == LEAKS_NONE; }
static bool reports_all_leaks(const struct options *options) { return options->leaks == LEAKS_ALL; }

static void sizes_in_every_spelling(void)
{
    static const char *const spellings[] = {
        "heap=65536",       "heap=64k",     "heap=64K",
        "heap=64KB",        "heap=64KiB",   "HEAP=64kb",
        "heap = 64 KiB",    "heap=0x10000", "heap=65,536",
        "heap=65_536",      "heap='64 k'",  "\"heap=64k\"",
        "--heap=64k",       "heap=0.0625m", "heap=65536 bytes",
        "heap=065536",      "heap=64k\r\n", "\xEF\xBB\xBFheap=64\xC2\xA0kB",
        "heap=1m,heap=64k", ",,heap=64k;;"};
    for (size_t i = 0; i < COUNT(spellings); i++)
        CHECK(parse(spellings[i]) == 0 && parsed.heap == 65536);
    CHECK(parse("heap=1g") == 0 && parsed.heap == 1 << 30 && parse("heap=1.5M") == 0 &&
          parsed.heap == 3 << 19);
}

static void separators_and_switches(void)
{
    static const char *const spellings[] = {
        "leaks=0,stats=1,abort=1,exitcode=7,fail_at=100,map=a.svg,pedantic=1,help=1",
        "leaks=0:stats=1:abort=1:exitcode=7:fail_at=100:map=a.svg:pedantic=1:help=1",
        "Leaks=OFF stats Abort=yes\tExitCode=7 fail-at=100 MAP='a.svg', pedantic = true; help"};
    for (size_t i = 0; i < COUNT(spellings); i++) {
        CHECK(parse(spellings[i]) == 0 && reports_no_leaks(&parsed) && parsed.stats &&
              parsed.abort && parsed.pedantic && parsed.help);
        CHECK(parsed.exitcode == 7 && parsed.fail_at == 100 && strcmp(parsed.map, "a.svg") == 0);
    }
    CHECK(parse("map=\"My Maps/a,b:c.svg\"") == 0 && strcmp(parsed.map, "My Maps/a,b:c.svg") == 0);
    CHECK(parse("map=-") == 0 && strcmp(parsed.map, "-") == 0 && parse("") == 0);
    CHECK(parse("exitcode=1,map=2 stats=0 leaks=1") == 0 && !parsed.stats &&
          !reports_no_leaks(&parsed));
}

static void each_mistake_is_named_once_and_skipped(void)
{
    static const char *const mistakes[] = {"hepa=64k",
                                           "heap=",
                                           "heap",
                                           "heap=lots",
                                           "heap=-1",
                                           "heap=5",
                                           "heap=64q",
                                           "heap=2g",
                                           "heap=1025m",
                                           "heap=1,5m",
                                           "heap=65 536",
                                           "heap=1e6",
                                           "heap=10.5",
                                           "heap=99999999999999999999999t",
                                           "heap=18446744073709617152",
                                           "abort=2",
                                           "abort=maybe",
                                           "exitcode=256",
                                           "exitcode=-1",
                                           "fail_at=0",
                                           "fail_at=1k",
                                           "map=",
                                           "%n%s",
                                           "=1"};
    for (size_t i = 0; i < COUNT(mistakes); i++) {
        char text[100];
        (void)snprintf(text, sizeof text, "stats=1 %s leaks=0", mistakes[i]);
        CHECK(parse(text) == 1 && strstr(complaints, mistakes[i]) != NULL && parsed.stats &&
              reports_no_leaks(&parsed));
        CHECK(parsed.heap + parsed.exitcode + parsed.fail_at == 0 && !parsed.abort &&
              parsed.map[0] == '\0');
    }
    CHECK(parse("heap=2g") == 1 && strstr(complaints, "1 GiB") != NULL);
}

static void overlong_value_is_refused(void)
{
    char text[3000] = "map=";
    memset(text + 4, 'x', 2000);
    CHECK(parse(text) == 1 && parsed.map[0] == '\0');
}

static bool same_options(const struct options *a, const struct options *b)
{
    return a->heap == b->heap && a->exitcode == b->exitcode && a->fail_at == b->fail_at &&
           a->stack == b->stack && reports_no_leaks(a) == reports_no_leaks(b) &&
           reports_all_leaks(a) == reports_all_leaks(b) && a->stats == b->stats &&
           a->abort == b->abort && a->pedantic == b->pedantic && a->debug == b->debug &&
           a->help == b->help && strcmp(a->map, b->map) == 0 && strcmp(a->log, b->log) == 0;
}

/* Whether `typed` draws so many complaints, and sets just what `plain` sets. */
static bool reads_as(const char *typed, int complaint_count, const char *plain)
{
    CHECK(parse(plain) == 0);
    const struct options expected = parsed;
    if (parse(typed) == complaint_count && same_options(&parsed, &expected)) return true;
    (void)fprintf(stderr, "misread: %s\n%s", typed, complaints);
    return false;
}

static void debug_log_leaks_and_stack(void)
{
    CHECK(parse("debug=1,log=a.log,leaks=all,stack=64") == 0 && parsed.debug &&
          reports_all_leaks(&parsed));
    CHECK(!reports_no_leaks(&parsed) && parsed.stack == 64 && strcmp(parsed.log, "a.log") == 0);
    CHECK(parse("leaks=0 leaks=ALL") == 0 && reports_all_leaks(&parsed) &&
          !reports_no_leaks(&parsed));
    CHECK(reads_as("leaks=all leaks=lost", 0, "") && reads_as("leaks=0 leaks=lost", 0, ""));
    CHECK(reads_as("log=a.log log=-", 0, ""));
    CHECK(reads_as("stack=0 stack=65 stack log= leaks=some debug=2", 6, ""));
}

static void other_spellings_are_obeyed_as_meant(void)
{
    static const char *const pairs[][2] = {
        {"map=C:\\heap.svg", "map='C:\\heap.svg'"},
        {"log=d:/a.log:stats", "log='d:/a.log' stats=1"},
        {"map=c:stats", "map=c stats=1"},
        {"map=#1.svg log=a#b", "map='#1.svg' log='a#b'"},
        {"stats=1 stats:0", ""},
        {"stats:abort", "stats=1 abort=1"},
        {"leaks=0:stats=1", "leaks=0 stats=1"},
        {"leaks:off:stats:heap:64k", "leaks=0 stats=1 heap=64k"},
        {"leaks: all, map: 'a b.svg'", "leaks=all map='a b.svg'"},
        {"--heap 64 KiB --abort no --map heap.svg", "heap=64k map=heap.svg"},
        {"stats=1 # heap=1m", "stats=1"},
        {"stats=1# heap=1m", "stats=1"},
        {"map=a.svg // heap=1m, abort", "map=a.svg"},
        {"# don't abort\r\nheap=64 k # or 1m\r\nstats\r\n", "heap=64k stats=1"}};
    for (size_t i = 0; i < COUNT(pairs); i++) CHECK(reads_as(pairs[i][0], 0, pairs[i][1]));
}

static void nothing_is_obeyed_in_part(void)
{
    static const char *const mistakes[] = {"map=my heap.svg",   "map=my heap",
                                           "map=a,b.svg",       "map=a,b",
                                           "map=C:heap.svg",    "map=C:\\My Maps\\a.svg",
                                           "log=run-12:30.log", "map='a.svg",
                                           "map='a'.svg",       "map=\xE2\x80\x9Cx.svg\xE2\x80\x9D",
                                           "heap=64 * 1024",    "heap=64 kilobytes",
                                           "heap=1m + 4k",      "heap=64k 512",
                                           "fail_at=3:5",       "fail_at=3, 5",
                                           "abort:never",       "abort:=0",
                                           "abort,0",           "abort is off",
                                           "abort=1:0",         "leaks=all,lost",
                                           "hepa:64k",          "no abort"};
    for (size_t i = 0; i < COUNT(mistakes); i++) {
        char text[100];
        (void)snprintf(text, sizeof text, "stats,%s,debug", mistakes[i]);
        CHECK(reads_as(text, 1, "stats debug") && strstr(complaints, mistakes[i]) != NULL);
    }
    CHECK(reads_as("map= # later", 1, ""));
}

static void a_misspelt_name_spares_its_neighbours(void)
{
    CHECK(reads_as("stats,abrot", 1, "stats") && reads_as("stats=1 abrot", 1, "stats"));
    CHECK(reads_as("heap=64k abrot", 1, "heap=64k") && reads_as("heap=99:abrot", 1, "heap=99"));
    CHECK(reads_as("map=a.svg,abrot", 1, "map=a.svg") && reads_as("map=a hepa=1", 1, "map=a"));
    CHECK(reads_as("abrot stats", 1, "stats"));
}

static void a_complaint_is_one_line_of_whole_characters(void)
{
    char text[200] = "x";
    CHECK(parse("heap='1\n\x1B'") == 1 && strstr(complaints, "\"heap='1  '\"") != NULL);
    for (size_t i = 0; i < 60; i++) memcpy(text + 1 + 2 * i, "\xC3\xA9", 3);
    CHECK(parse(text) == 1 && strstr(complaints, "\xC3\xA9\" in") != NULL);
}

static void runner_options_are_read(void)
{
    CHECK(parse("guard") == 0 && parsed.guard == GUARD_AFTER);
    CHECK(parse("guard=0") == 0 && parsed.guard == GUARD_NONE);
    CHECK(parse("Guard=Exact,only=.") == 0 && parsed.guard == GUARD_EXACT && *parsed.only == '.');
    CHECK(parse("guard:before suppressions=a.supp") == 0 && parsed.guard == GUARD_BEFORE);
    CHECK(strcmp(parsed.suppressions, "a.supp") == 0);
    CHECK(parse("guard=2") == 1 && parsed.guard == GUARD_UNSET && parse("only=") == 1);
}

static void thorough_gives_way_to_what_is_given(void)
{
    CHECK(parse("thorough=1") == 0 && parsed.debug && parsed.stack == 12);
    CHECK(parsed.guard == GUARD_EXACT && options_guards_all(&parsed));
    CHECK(!options_given(&parsed, "debug") && !options_given(&parsed, "stack"));
    static const char *const orders[] = {"thorough guard=before stack=3 debug=0",
                                         "debug=0 stack=3 guard=before thorough"};
    for (size_t i = 0; i < COUNT(orders); i++) {
        CHECK(parse(orders[i]) == 0 && !parsed.debug && options_given(&parsed, "debug"));
        CHECK(parsed.stack == 3 && parsed.guard == GUARD_BEFORE && options_guards_all(&parsed));
    }
    CHECK(parse("thorough guard=0") == 0 && !options_guards_all(&parsed));
    CHECK(reads_as("thorough=1 thorough=0", 0, "") && parsed.guard == GUARD_UNSET);
    CHECK(parse("debug=2") == 1 && !options_given(&parsed, "debug"));
}

static void guard_all_and_trace_are_read(void)
{
    CHECK(parse("guard:ALL trace") == 0 && parsed.guard == GUARD_ALL && parsed.trace);
    CHECK(options_guards_all(&parsed) && !parsed.debug);
    CHECK(parse("guard=all guard=exact") == 0 && !options_guards_all(&parsed) && !parsed.trace);
    CHECK(parse("no trace") == 1 && !parsed.trace && parse("thorough=all") == 1);
    CHECK(reads_as("abort-", 1, ""));
    CHECK(reads_as("exit_code=3 failat=2", 0, "exitcode=3 fail_at=2"));
}

static void keep_help(const char *text)
{
    strncat(complaints, text, sizeof complaints - strlen(complaints) - 1);
}

static void help_lists_every_option(void)
{
    options_print_help(keep_help);
    for (size_t i = 0; i < OPTION_ROWS; i++) CHECK(strstr(complaints, option_table[i].usage));
    CHECK(
        strstr(complaints, "\n  help=1       this list\nUnder mymalloc-run:\n  thorough=1   find"));
}

int main(void)
{
    RUN(thorough_gives_way_to_what_is_given);
    RUN(guard_all_and_trace_are_read);
    RUN(help_lists_every_option);
    RUN(runner_options_are_read);
    RUN(sizes_in_every_spelling);
    RUN(separators_and_switches);
    RUN(each_mistake_is_named_once_and_skipped);
    RUN(overlong_value_is_refused);
    RUN(debug_log_leaks_and_stack);
    RUN(other_spellings_are_obeyed_as_meant);
    RUN(nothing_is_obeyed_in_part);
    RUN(a_misspelt_name_spares_its_neighbours);
    RUN(a_complaint_is_one_line_of_whole_characters);
    return failed_cases;
}
