/* The parser of MYMALLOC_OPTIONS. */
#include "../../src/report/options.h"

#include "../support/check.h"

static struct options parsed;
static char complaints[4000];

/* Returns the number of complaints. */
static int parse(const char *text)
{
    FILE *stream = tmpfile();
    int lines = 0;
    CHECK(stream != NULL);
    memset(&parsed, 0, sizeof parsed);
    parse_options(text, &parsed, stream);
    rewind(stream);
    complaints[fread(complaints, 1, sizeof complaints - 1, stream)] = '\0';
    (void)fclose(stream);
    for (const char *c = complaints; *c != '\0'; c++) lines += *c == '\n';
    return lines;
}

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
        CHECK(parse(spellings[i]) == 0 && parsed.no_leaks && parsed.stats && parsed.abort &&
              parsed.pedantic && parsed.help);
        CHECK(parsed.exitcode == 7 && parsed.fail_at == 100 && strcmp(parsed.map, "a.svg") == 0);
    }
    CHECK(parse("map=\"My Maps/a,b:c.svg\"") == 0 && strcmp(parsed.map, "My Maps/a,b:c.svg") == 0);
    CHECK(parse("map=-") == 0 && strcmp(parsed.map, "-") == 0 && parse("") == 0);
    CHECK(parse("exitcode=1,map=2 stats=0 leaks=1") == 0 && !parsed.stats && !parsed.no_leaks);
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
              parsed.no_leaks);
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

int main(void)
{
    RUN(sizes_in_every_spelling);
    RUN(separators_and_switches);
    RUN(each_mistake_is_named_once_and_skipped);
    RUN(overlong_value_is_refused);
    return failed_cases;
}
