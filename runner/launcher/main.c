/* mymalloc-run: tells the loader to put our malloc in front of the C library's, and then becomes
 * the program. All the checking is done by the library in ../library. */
#define _GNU_SOURCE
#include "../supported.h"

#include "arguments.h"
#include "program.h"

/* runner.mk passes it in, since mymalloc.h would take over the launcher's own malloc. */
#ifndef MYMALLOC_VERSION
#define MYMALLOC_VERSION "(version unknown)"
#endif

#define LIBRARY "libmymalloc-run.so"

static const char usage[] =
    "Usage: mymalloc-run [OPTION=VALUE ...] [--] PROGRAM [ARGUMENT ...]\n"
    "Runs PROGRAM on a checked heap of 1 GiB, and reports its leaks, bad frees and overruns.\n"
    "Build it with -g to get file names and lines. --version prints the version.\n"
    "\n"
    "Give options before PROGRAM, or in a variable.\n";

__attribute__((noreturn)) static void print_and_exit(const char *text, const char *more)
{
    if (printf("%s%s", text, more) < 0 || fflush(stdout) != 0)
        fail(LAUNCHER_FAILED, "can't write: %s", strerror(errno));
    exit(0);
}

/* The library is beside the launcher in the build folder, and in lib/mymalloc once installed. */
static const char *library_folder(void)
{
    char *own = realpath("/proc/self/exe", NULL);
    if (own == NULL) fail(LAUNCHER_FAILED, "can't read /proc/self/exe: %s", strerror(errno));
    *strrchr(own, '/') = '\0';
    if (access(formatted("%s/" LIBRARY, own), R_OK) == 0) return own;
    const char *installed = formatted("%s/../lib/mymalloc", own);
    if (access(formatted("%s/" LIBRARY, installed), R_OK) == 0) return installed;
    fail(LAUNCHER_FAILED, "can't find " LIBRARY " in %s or %s", own, installed);
}

static void set_variable(const char *name, const char *value)
{
    if (setenv(name, value, 1) != 0) fail(LAUNCHER_FAILED, "out of memory");
}

static void put_first(const char *variable, const char *item)
{
    const char *rest = getenv(variable);
    set_variable(variable, rest != NULL && *rest != '\0' ? formatted("%s:%s", item, rest) : item);
}

/* The loader's lists have no quoting. LD_PRELOAD is split at spaces and colons, and
 * LD_LIBRARY_PATH at colons and semicolons. */
static void preload_from(const char *folder)
{
    if (strpbrk(folder, " :") == NULL) {
        put_first("LD_PRELOAD", formatted("%s/" LIBRARY, folder));
    } else if (strpbrk(folder, ":;") == NULL) {
        put_first("LD_LIBRARY_PATH", folder);
        put_first("LD_PRELOAD", LIBRARY);
    } else {
        fail(LAUNCHER_FAILED, "the loader can't take a path with a colon or semicolon: %s", folder);
    }
}

/* Found now, a log that can't be written is an error, and not a run that seems clean. */
static void check_log(const char *path)
{
    const int file = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) fail(LAUNCHER_FAILED, "can't write the log %s: %s", path, strerror(errno));
}

int main(int argc, char **argv)
{
    static struct settings settings = {.list = ""};
    char **next = argv + (argc > 0);
    add_variable(&settings);
    while (*next != NULL && is_option(*next)) {
        const char *argument = *next++;
        if (strcmp(argument, "--") == 0) break;
        if (strcmp(argument, "--version") == 0)
            print_and_exit("mymalloc-run ", MYMALLOC_VERSION "\n");
        const char *problem =
            add_argument(&settings, strcmp(argument, "-h") == 0 ? "help" : argument);
        if (problem != NULL) fail(LAUNCHER_FAILED, "%s: %s", argument, problem);
    }
    if (settings.options.help) print_and_exit(usage, options_help);
    if (*next == NULL) fail(LAUNCHER_FAILED, "no program to run; --help shows the usage");

    const char *program = find_program(*next);
    check_program(program);
    preload_from(library_folder());
    if (settings.options.log[0] != '\0') check_log(settings.options.log);
    set_variable("MYMALLOC_OPTIONS", settings.list);
    set_variable(FIRST_PROCESS_VARIABLE, formatted("%ld", (long)getpid()));
    execvp(program, next); /* unlike execv, it gives a script with no #! to the shell */
    fail_to_run(program);
}
