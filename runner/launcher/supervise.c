/* Judges a whole run, for exitcode= and only=.
 *
 * A test suite may pipe a faulty program or expect it to fail, so its exit status can't be trusted
 * to arrive. Every process therefore adds to totals in shared memory. The launcher stays behind as
 * the program's parent, passes signals on to it, and reads the totals when it has ended.
 */
#include "launcher.h"

#include "../os/launch.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* Linux lets a segment that is marked for removal be attached until its last user has gone, so
 * nothing is left behind however the run ends. */
static const struct run_totals *share_totals(void)
{
    const int id = shmget(IPC_PRIVATE, sizeof(struct run_totals), 0600);
    struct run_totals *totals = id >= 0 ? shmat(id, NULL, 0) : NULL;
    const int error = errno;
    if (id >= 0) (void)shmctl(id, IPC_RMID, NULL);
    if (totals == NULL || (intptr_t)totals == -1)
        fail(LAUNCHER_FAILED, "can't share memory to count the reports: %s", strerror(error));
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

/* The signals of job control keep their default actions, so Ctrl-Z stops both processes. */
static sigset_t signals_to_pass_on(void)
{
    static const int job_control[] = {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT};
    sigset_t signals;
    (void)sigfillset(&signals);
    for (size_t i = 0; i < sizeof job_control / sizeof *job_control; i++)
        (void)sigdelset(&signals, job_control[i]);
    return signals;
}

/* Whether a signal went to the whole process group: from the terminal, or from the program itself. */
static bool has_reached(pid_t program, const siginfo_t *info)
{
    const int number = info->si_signo;
    if (info->si_code != SI_KERNEL) return info->si_pid == program;
    return number == SIGINT || number == SIGQUIT || number == SIGWINCH;
}

/* Returns the program's wait status. */
static int wait_for(pid_t program, const sigset_t *signals)
{
    int status = 0;
    while (waitpid(program, &status, WNOHANG) != program) {
        siginfo_t info;
        const int number = sigwaitinfo(signals, &info);
        if (number > 0 && number != SIGCHLD && !has_reached(program, &info))
            (void)kill(program, number);
    }
    return status;
}

/* Prints the run's last line if the run has failed, and says whether it has. */
static bool print_verdict(const struct run_totals *totals, const char *only)
{
    const unsigned faulty = totals->faulty_programs;
    if (*only != '\0' && totals->checked_programs == 0)
        say("nothing was checked: no program under %s ran", only);
    else if (faulty > 0)
        say("%u program%s had reports", faulty, faulty == 1 ? "" : "s");
    else
        return false;
    return true;
}

/* The launcher must leave no core file in the place of the program's. */
static void die_of(int number)
{
    (void)prctl(PR_SET_DUMPABLE, 0UL, 0UL, 0UL, 0UL);
    (void)signal(number, SIG_DFL);
    (void)raise(number);
    system_unblock_signal(number);
    _exit(128 + number); /* the first process of a container survives its own signals */
}

void supervise(const struct options *options)
{
    const struct run_totals *totals = share_totals();
    const sigset_t signals = signals_to_pass_on();
    const pid_t launcher = getpid();
    sigset_t inherited_mask;
    system_set_mask(SIG_BLOCK, &signals, &inherited_mask);
    const sighandler_t inherited_action = signal(SIGCHLD, SIG_DFL); /* SIG_IGN loses the status */

    const pid_t program = fork();
    if (program < 0) fail(LAUNCHER_FAILED, "can't start the program: %s", strerror(errno));
    if (program == 0) {
        (void)prctl(PR_SET_PDEATHSIG, (unsigned long)SIGKILL, 0UL, 0UL, 0UL);
        if (getppid() != launcher) _exit(LAUNCHER_FAILED); /* it was killed just before that */
        (void)signal(SIGCHLD, inherited_action);
        system_set_mask(SIG_SETMASK, &inherited_mask, NULL);
        return;
    }

    close_all_but_standard_error();
    const int status = wait_for(program, &signals);
    const bool has_failed = print_verdict(totals, options->only);
    if (WIFSIGNALED(status)) die_of(WTERMSIG(status));
    _exit(has_failed && options->exitcode != 0 ? (int)options->exitcode : WEXITSTATUS(status));
}
