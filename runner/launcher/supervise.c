/* Judges a whole run, for exitcode= and only=.
 *
 * A test suite may pipe a faulty program or expect it to fail, so its exit status can't be trusted
 * to arrive. Every process therefore adds to totals in shared memory. The launcher stays behind as
 * the program's parent, passes signals on to it, and reads the totals when it has ended.
 */
#include "launcher.h"

#include "../os/launch.h"

#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* Linux lets a segment that is marked for removal be attached until its last user has gone, so
 * nothing is left behind however the run ends. NULL if the system has no such memory. */
static const struct run_totals *share_totals(void)
{
    const int id = shmget(IPC_PRIVATE, sizeof(struct run_totals), 0600);
    if (id < 0) return NULL;
    struct run_totals *totals = shmat(id, NULL, 0);
    (void)shmctl(id, IPC_RMID, NULL);
    if ((intptr_t)totals == -1) return NULL;
    totals->magic = TOTALS_MAGIC;
    set_variable(TOTALS_VARIABLE, format_text("%d", id));
    return totals;
}

/* The reader of a pipe must see its end when the program closes it. */
static void close_all_but_standard_error(void)
{
    (void)close(STDIN_FILENO);
    (void)close(STDOUT_FILENO);
#ifdef SYS_close_range
    (void)syscall(SYS_close_range, STDERR_FILENO + 1U, ~0U, 0U);
#endif
}

/* ---- Standing in for the program: its caller should see no difference ---- */

/* Has the launcher die of a signal, or stop for it. It leaves no core file over the program's. */
static void take_default_action(int number)
{
    (void)prctl(PR_SET_DUMPABLE, 0UL, 0UL, 0UL, 0UL);
    (void)signal(number, SIG_DFL);
    (void)raise(number);
    system_unblock_signal(number);
    system_block_signals(NULL);
}

/* Whether a terminal sent a signal, and so to the whole process group. */
static bool is_from_terminal(const siginfo_t *info)
{
    const int number = info->si_signo;
    return info->si_code == SI_KERNEL &&
           (number == SIGINT || number == SIGQUIT || number == SIGWINCH || number == SIGTSTP ||
            number == SIGTTIN || number == SIGTTOU);
}

/* Passes a signal on to the program. One that comes from the program is for its parent or for its
 * whole group, so that goes to the launcher's parent, if it is in the group. */
static void pass_on(const siginfo_t *info, pid_t program)
{
    const bool is_from_program = info->si_code <= 0 && info->si_pid == program;
    const pid_t target = is_from_program ? getppid() : program;
    const bool is_in_group = target != 0 && getpgid(target) == getpgrp();
    if (is_from_program && !is_in_group) return;
    if (is_from_terminal(info) && is_in_group) return; /* the program has had it already */
    if (info->si_code == SI_QUEUE)
        (void)sigqueue(target, info->si_signo, info->si_value);
    else
        (void)kill(target, info->si_signo);
}

/* Returns the program's wait status. When job control stops the program, the launcher stops too, for
 * the shell to see. It doesn't for a bare SIGSTOP, whose sender may continue only the program. */
static int wait_for(pid_t program)
{
    sigset_t all;
    (void)sigfillset(&all);
    for (int last_signal = 0, stopped_by = 0;;) {
        int status = 0;
        siginfo_t info;
        if (sigwaitinfo(&all, &info) < 0) continue;
        if (info.si_signo != SIGCHLD) {
            last_signal = info.si_signo;
            pass_on(&info, program);
        } else if (waitpid(program, &status, WNOHANG | WUNTRACED) == program) {
            if (!WIFSTOPPED(status)) return status;
            stopped_by = WSTOPSIG(status);
        }
        if (stopped_by == 0 || (stopped_by == SIGSTOP && last_signal != SIGTSTP)) continue;
        take_default_action(stopped_by);
        stopped_by = 0;
    }
}

/* ---- The run ---- */

/* Prints the run's last line if the run has failed, and says whether it has. */
static bool print_verdict(const struct run_totals *totals, const char *only)
{
    const unsigned faulty = totals->faulty_programs;
    if (*only != '\0' && totals->checked_programs == 0)
        warnx("nothing was checked: no program under %s ran", only);
    else if (faulty > 0)
        warnx("%u program%s had reports", faulty, faulty == 1 ? "" : "s");
    else
        return false;
    return true;
}

void supervise(const struct options *options)
{
    const struct run_totals *totals = share_totals();
    if (totals == NULL) {
        warnx("System V shared memory is not available, so each program is judged alone");
        return;
    }
    const pid_t launcher = getpid();
    sigset_t inherited_mask;
    system_block_signals(&inherited_mask);
    const sighandler_t inherited_action = signal(SIGCHLD, SIG_DFL); /* SIG_IGN loses the status */

    const pid_t program = fork();
    if (program < 0) err(LAUNCHER_FAILED, "can't start the program");
    if (program == 0) {
        (void)prctl(PR_SET_PDEATHSIG, (unsigned long)SIGKILL, 0UL, 0UL, 0UL);
        if (getppid() != launcher) _exit(LAUNCHER_FAILED); /* it was killed just before that */
        (void)signal(SIGCHLD, inherited_action);
        system_set_mask(SIG_SETMASK, &inherited_mask, NULL);
        return;
    }

    close_all_but_standard_error();
    const int status = wait_for(program);
    const bool has_failed = print_verdict(totals, options->only);
    if (WIFSIGNALED(status)) {
        take_default_action(WTERMSIG(status));
        _exit(128 + WTERMSIG(status)); /* process 1 survives its own signals */
    }
    _exit(has_failed && options->exitcode != 0 ? (int)options->exitcode : WEXITSTATUS(status));
}
