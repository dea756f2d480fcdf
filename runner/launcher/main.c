/* mymalloc-run: tells the loader to put our malloc in front of the C library's, and then becomes
 * the program. All the checking is done by the library in ../library.c. Under exitcode= or only=, a
 * child becomes the program: see supervise.c. */
#define MYMALLOC_JOINED
#include "../supported.h"

/* NOLINTBEGIN(bugprone-suspicious-include) */

/* the options, as every build reads them */
#include "../../src/report/options.c"
#include "../../src/report/text.c"

/* files that the preloaded library reads too */
#include "../leaks/suppressions.c"
#include "../os/elf.c"
#include "../os/os.c"

/* its own */
#include "arguments.c"
#include "supervise.c"
#include "target.c"

/* NOLINTEND(bugprone-suspicious-include) */

#include "../os/launch.h"

#include <stdarg.h>

/* runner.mk passes it in, since mymalloc.h would take over the launcher's own malloc. */
#ifndef MYMALLOC_VERSION
#define MYMALLOC_VERSION "(version unknown)"
#endif

static const char usage[] =
    "Usage: mymalloc-run [OPTION=VALUE ...] [--] PROGRAM [ARGUMENT ...]\n"
    "Runs PROGRAM on a checked heap, and reports its leaks, bad frees, bad reads and writes, and\n"
    "crashes. Build it with -g to get file names and lines. --version prints the version.\n"
    "\n"
    "  mymalloc-run ./program\n"
    "  mymalloc-run thorough=1 ./program input.txt\n"
    "  mymalloc-run only=. exitcode=1 make check\n"
    "\n"
    "Give options before PROGRAM, or in a variable. Without heap=, the heap grows as needed.\n";

static void print_output(const char *text) { (void)fputs(text, stdout); }

__attribute__((noreturn)) static void print_and_exit(const char *text, bool with_options)
{
    print_output(text);
    if (with_options) options_print_help(print_output);
    if (fflush(stdout) != 0 || ferror(stdout)) err(LAUNCHER_FAILED, "can't write");
    exit(0);
}

/* ---- The files that options name. A wrong one is an error now, and not a run that seems clean. ---- */

static void check_log(const char *path)
{
    const int file = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) err(LAUNCHER_FAILED, "can't write the log %s", path);
}

static void check_folder(const char *path)
{
    struct stat folder;
    if (stat(path, &folder) != 0) err(LAUNCHER_FAILED, "only=%s", path);
    if (!S_ISDIR(folder.st_mode)) errx(LAUNCHER_FAILED, "only=%s: it is not a folder", path);
}

/* Returns the start of a line, with nothing in it that a terminal would obey. */
static const char *quotable(const char *line)
{
    enum { LONGEST_QUOTED_LINE = 80 };
    size_t length = strlen(line);
    if (length > LONGEST_QUOTED_LINE) length = words_whole_characters(line, LONGEST_QUOTED_LINE);
    char *quote = format_text("%.*s", (int)length, line);
    for (char *next = quote; *next != '\0'; next++)
        if (words_is_control(*next)) *next = ' ';
    return quote;
}

static void check_suppressions(const char *path)
{
    const struct suppressions_problem problem = suppressions_load(path);
    if (problem.why == NULL) return;
    if (problem.line == 0)
        errx(LAUNCHER_FAILED, "can't use the suppressions in %s: %s", path, problem.why);
    errx(LAUNCHER_FAILED, "%s:%zu: can't understand \"%s\": %s", path, problem.line,
         quotable(problem.text), problem.why);
}

int main(int argc, char **argv)
{
    static struct arguments arguments;
    const struct options *options = &arguments.options;
    static char name[] = "mymalloc-run";
    program_invocation_short_name = name; /* err and warn start with it */
    arguments_read(&arguments, argv + (argc > 0));
    if (arguments.wants_version) print_and_exit("mymalloc-run " MYMALLOC_VERSION "\n", false);
    if (options->help) print_and_exit(usage, true);
    if (*arguments.command == NULL)
        errx(LAUNCHER_FAILED, "no program to run; --help shows the usage");
    if (options->trace) warnx("trace=1 shows only the calls of a program built with mymalloc.h");
    if (options->only[0] != '\0') check_folder(options->only);
    if (options->suppressions[0] != '\0') check_suppressions(options->suppressions);

    const char *program = target_find(*arguments.command);
    preload_library();
    target_check(program, options->only);
    if (options->log[0] != '\0') check_log(options->log);
    set_variable("MYMALLOC_OPTIONS", arguments.list);
    if (options->exitcode != 0 || options->only[0] != '\0') supervise(options);
    set_variable(FIRST_PROCESS_VARIABLE, format_text("%ld", (long)getpid()));
    /* Unlike execv, execvp gives a script with no #! to the shell. */
    execvp(program, arguments.command);
    fail_to_run(program);
}

void set_variable(const char *name, const char *value)
{
    if (setenv(name, value, 1) != 0) errx(LAUNCHER_FAILED, "out of memory");
}

void fail_to_run(const char *path)
{
    err(errno == ENOENT ? NOT_FOUND : CANNOT_RUN, "can't run %s", path);
}

char *format_text(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) errx(LAUNCHER_FAILED, "out of memory");
    return text;
}
