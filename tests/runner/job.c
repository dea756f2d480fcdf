/* Runs a job as a shell would, under `$RUNNER exitcode=9`. RUNNER=env shows what should happen. */
#include "scenes.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

/* The job gets a process group; or with `terminal`, a session whose terminal that is. Returns once
 * the script has printed something. */
static pid_t start_job(const char *script, const char *terminal)
{
    const char *runner = getenv("RUNNER");
    int output[2];
    char letter = 0;
    REQUIRE(runner != NULL && pipe(output) == 0);
    (void)alarm(60);
    const pid_t job = fork();
    if (job == 0) {
        REQUIRE(terminal != NULL ? setsid() > 0 && open(terminal, O_RDWR) >= 0
                                 : setpgid(0, 0) == 0);
        REQUIRE(signal(SIGTSTP, SIG_DFL) != SIG_ERR && signal(SIGINT, SIG_DFL) != SIG_ERR);
        REQUIRE(dup2(output[1], STDOUT_FILENO) >= 0);
        (void)execlp(runner, runner, "leaks=0", "exitcode=9", "sh", "-c", script, (char *)NULL);
        _exit(1);
    }
    REQUIRE(job > 0 && close(output[1]) == 0 && read(output[0], &letter, 1) == 1);
    return job;
}

static int next_status(pid_t job)
{
    int status = 0;
    REQUIRE(waitpid(job, &status, WUNTRACED) == job);
    return status;
}

static void stops_itself(void)
{
    const pid_t job = start_job("echo; kill -TSTP $$; exit 5", NULL);
    REQUIRE(next_status(job) == W_STOPCODE(SIGTSTP));
    REQUIRE(kill(-job, SIGCONT) == 0 && next_status(job) == W_EXITCODE(5, 0));
}

/* As top does, after it has put the terminal right. */
static void stops_from_its_handler(void)
{
    const pid_t job =
        start_job("trap 'kill -STOP $$; exit 5' TSTP; echo; while :; do :; done", NULL);
    REQUIRE(kill(job, SIGTSTP) == 0 && next_status(job) == W_STOPCODE(SIGSTOP));
    REQUIRE(kill(job, SIGCONT) == 0 && next_status(job) == W_EXITCODE(5, 0));
}

static void type_control_c(const char *script)
{
    const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    REQUIRE(terminal >= 0 && unlockpt(terminal) == 0);
    const pid_t job = start_job(script, ptsname(terminal));
    REQUIRE(write(terminal, "\3", 1) == 1);
    const int status = next_status(job);
    REQUIRE(WIFSIGNALED(status) ? WTERMSIG(status) == SIGINT : WEXITSTATUS(status) == 128 + SIGINT);
}

static void control_c(void) { type_control_c("echo; exec sleep 50"); }

/* timeout moves to a process group of its own. */
static void control_c_in_new_group(void)
{
    type_control_c("exec timeout 50 sh -c 'sleep 0.1; echo; exec sleep 50'");
}

SCENES(SCENE(stops_itself), SCENE(stops_from_its_handler), SCENE(control_c),
       SCENE(control_c_in_new_group))
