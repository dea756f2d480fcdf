/* This process: its standard error, its children, and the options that apply to it. */
#include "process.h"
#include "elf.h"
#include "os.h"

#include "../../src/report/options_in_force.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static struct {
    bool started;
    pid_t first;           /* the process that mymalloc-run became */
    char folder[PATH_MAX]; /* where that one started; "" in the programs that it runs */
    const char *search_path;
    int error_copy; /* of standard error, or -1 */
    struct stat error_file;
    bool had_children;
    long children_faults; /* the page faults of children that are not the program's */
} process;

static long faults_of_children(void)
{
    struct rusage usage;
    return getrusage(RUSAGE_CHILDREN, &usage) == 0 ? usage.ru_minflt : 0;
}

/* The copy gets a high number, so that the program's own files get their usual ones. */
static void copy_standard_error(void)
{
    process.error_copy = -1;
    if (fstat(STDERR_FILENO, &process.error_file) != 0) return;
    for (int least = 1000; least > STDERR_FILENO && process.error_copy < 0; least /= 2)
        process.error_copy = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, least);
}

static const char *kept_copy(const char *text)
{
    return text != NULL ? memory_keep_text(text) : NULL;
}

void process_start(void)
{
    if (process.started) return;
    process.started = true;
    copy_standard_error();
    process.search_path = kept_copy(getenv("PATH"));
    const char *first = getenv(FIRST_PROCESS_VARIABLE);
    process.first = first != NULL ? (pid_t)strtol(first, NULL, 10) : getpid();
    if (process.first != getpid() || getcwd(process.folder, sizeof process.folder) == NULL)
        process.folder[0] = '\0';
    process.children_faults = faults_of_children();
}

static bool is_standard_error(int descriptor)
{
    struct stat file;
    return fstat(descriptor, &file) == 0 && file.st_dev == process.error_file.st_dev &&
           file.st_ino == process.error_file.st_ino;
}

const char *process_folder(void) { return process.folder; }

const char *process_search_path(void)
{
    return process.search_path != NULL ? process.search_path : "/bin:/usr/bin";
}

int process_report_descriptor(void)
{
    process_start();
    if (is_standard_error(process.error_copy)) return process.error_copy;
    return is_standard_error(STDERR_FILENO) ? STDERR_FILENO : -1;
}

/* A child that is running shows in waitid, and one that was waited for shows in the usage. */
bool process_is_one_of_several(void)
{
    siginfo_t child;
    if (faults_of_children() != process.children_faults ||
        waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0)
        process.had_children = true;
    return process.had_children || getpid() != process.first;
}

bool process_run_unseen(int (*job)(void *), void *argument, struct system_stack *stack)
{
    (void)process_is_one_of_several();
    const bool done = system_run_helper(job, argument, stack);
    process.children_faults = faults_of_children();
    return done;
}

static bool is_checked_process;

void scope_start(void)
{
    settings_read();
    is_checked_process = settings()->only[0] == '\0' || program_lies_under(settings()->only);
}

bool scope_is_checked(void) { return is_checked_process; }

const struct options *scope_options(void)
{
    static struct options none;
    return is_checked_process ? settings() : &none;
}

bool scope_is_measured(void)
{
    const struct options *options = scope_options();
    return options->heap != 0 || options->stats || options->map[0] != '\0';
}

enum guard scope_guard(void)
{
    if (scope_options()->guard != GUARD_UNSET) return scope_options()->guard;
    return is_checked_process && !scope_is_measured() ? GUARD_AFTER : GUARD_NONE;
}
