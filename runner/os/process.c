#include "process.h"

#include "elf.h"
#include "launch.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static struct {
    pid_t id, first_id;
    char folder[PATH_MAX];
    const char *search_path;
    bool is_checked, is_at_fault, had_children;
    long children_faults;      /* the page faults of children that are not the program's */
    struct run_totals *totals; /* or NULL */
} process;

/* ---- Standard error ----
 *
 * Many programs close or redirect it before they exit, so the runner keeps a copy.
 */

static struct {
    int copy; /* or -1 */
    bool is_path_only;
    struct stat file;
} standard_error;

/* The copy gets a high number, so that the program's own files get their usual ones. */
static void copy_standard_error(void)
{
    standard_error.copy = -1;
    if (fstat(STDERR_FILENO, &standard_error.file) != 0) return;
    for (int least = 1000; least > STDERR_FILENO && standard_error.copy < 0; least /= 2)
        standard_error.copy = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, least);
}

static bool is_standard_error(int descriptor)
{
    struct stat file;
    return fstat(descriptor, &file) == 0 && file.st_dev == standard_error.file.st_dev &&
           file.st_ino == standard_error.file.st_ino;
}

/* Opens the copy's file again with other flags, under the same number. Closes it if that fails. */
static void reopen_copy(int flags)
{
    char path[32];
    text_format(&(struct text){path, sizeof path, 0}, "/proc/self/fd/%d", standard_error.copy);
    const int file = system_open(path, flags);
    if (file < 0 || dup3(file, standard_error.copy, O_CLOEXEC) < 0) {
        system_close(standard_error.copy);
        standard_error.copy = -1;
    }
    system_close(file);
    standard_error.is_path_only = flags == O_PATH;
}

/* A forked child may be a daemon, which must be able to let go of its caller's pipe or terminal. An
 * O_PATH descriptor names the file without holding it open. */
static void let_go_of_copy(void)
{
    if (!S_ISREG(standard_error.file.st_mode) && is_standard_error(standard_error.copy))
        reopen_copy(O_PATH);
}

/* Returns a descriptor for standard error as it was at the start, or -1. The program may have opened
 * a file of its own as descriptor 2, and no report must land in that. */
static int original_standard_error(void)
{
    if (is_standard_error(STDERR_FILENO)) return STDERR_FILENO;
    if (standard_error.is_path_only && is_standard_error(standard_error.copy))
        reopen_copy(O_WRONLY | O_NONBLOCK | O_NOCTTY);
    return is_standard_error(standard_error.copy) ? standard_error.copy : -1;
}

/* ---- The totals of the whole run ---- */

static long number_in_variable(const char *name, long otherwise)
{
    const char *value = getenv(name);
    return value != NULL ? strtol(value, NULL, 10) : otherwise;
}

/* Attaches the launcher's totals now, while the process still has the rights that it started with. */
static void join_run(void)
{
    const int id = (int)number_in_variable(TOTALS_VARIABLE, -1);
    if (id < 0) return;
    struct run_totals *totals = shmat(id, NULL, 0);
    if ((intptr_t)totals == -1) return;
    if (totals->magic != TOTALS_MAGIC) {
        (void)shmdt(totals);
        return;
    }
    process.totals = totals;
    (void)__atomic_fetch_add(&totals->checked_programs, 1, __ATOMIC_RELAXED);
}

void process_note_fault(void)
{
    if (__atomic_exchange_n(&process.is_at_fault, true, __ATOMIC_RELAXED)) return;
    if (process.totals != NULL)
        (void)__atomic_fetch_add(&process.totals->faulty_programs, 1, __ATOMIC_RELAXED);
}

bool process_is_at_fault(void) { return __atomic_load_n(&process.is_at_fault, __ATOMIC_RELAXED); }

/* ---- Children ---- */

static long faults_of_children(void)
{
    struct rusage usage;
    return getrusage(RUSAGE_CHILDREN, &usage) == 0 ? usage.ru_minflt : 0;
}

/* A child that is running shows in waitid, and one that was waited for shows in the usage. */
bool process_is_one_of_several(void)
{
    siginfo_t child;
    if (faults_of_children() != process.children_faults ||
        waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0)
        process.had_children = true;
    return process.had_children || getpid() != process.first_id;
}

bool process_run_unseen(int (*job)(void *), void *argument, struct system_stack *stack)
{
    (void)process_is_one_of_several();
    const bool done = system_run_helper(job, argument, stack);
    process.children_faults = faults_of_children();
    return done;
}

/* ---- The start, and fork ---- */

void process_start(void)
{
    process.id = getpid();
    process.first_id = (pid_t)number_in_variable(FIRST_PROCESS_VARIABLE, process.id);
    copy_standard_error();
    file_set_standard_error(original_standard_error);
    const char *search_path = getenv("PATH");
    if (search_path != NULL) process.search_path = memory_keep_text(search_path);
    if (process.first_id != process.id ||
        libc_getcwd(process.folder, sizeof process.folder) == NULL)
        process.folder[0] = '\0';
    process.children_faults = faults_of_children();

    settings_read();
    process.is_checked = settings()->only[0] == '\0' || program_lies_under(settings()->only);
    if (process.is_checked) join_run();
}

void process_after_fork(void)
{
    const struct system_state saved = system_save_state();
    process.id = getpid();
    process.is_at_fault = false;
    let_go_of_copy();
    system_restore_state(saved);
}

bool process_may_share_memory(void) { return getpid() != process.id; }
const char *process_folder(void) { return process.folder; }

const char *process_search_path(void)
{
    return process.search_path != NULL ? process.search_path : "/bin:/usr/bin";
}

/* ---- Options ---- */

bool process_is_checked(void) { return process.is_checked; }

const struct options *process_options(void)
{
    static struct options none;
    return process.is_checked ? settings() : &none;
}

bool process_is_measured(void)
{
    const struct options *options = process_options();
    return options->heap != 0 || options->stats || options->map[0] != '\0';
}

enum guard process_guard(void)
{
    if (process_options()->guard != GUARD_UNSET) return (enum guard)process_options()->guard;
    if (!process.is_checked || process_is_measured()) return GUARD_NONE;
    return GUARD_AFTER;
}
