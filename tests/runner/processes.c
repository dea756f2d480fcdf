/* Programs that fork, load libraries, or exit from a signal handler. */
#include "scenes.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static void wait_for_success(void)
{
    int status = -1;
    REQUIRE(wait(&status) > 0 && status == 0);
}

/* The child has no pointer to the block, but the block is its parent's. */
static void forked_worker(void)
{
    static void *volatile settings;
    settings = malloc(100);
    if (fork() == 0) {
        settings = NULL;
        return;
    }
    wait_for_success();
    free(settings);
}

static void both_leak(void)
{
    use(malloc(11)); /* @parent */
    const pid_t child = fork();
    if (child == 0) {
        use(malloc(22)); /* @child */
        return;
    }
    wait_for_success();
    REQUIRE(printf("%ld %ld\n", (long)getpid(), (long)child) > 0);
}

/* The daemon lives until the test writes to the FIFO. */
static void becomes_daemon(void)
{
    char letter = 0;
    REQUIRE(daemon(1, 0) == 0 && read(open("release", O_RDONLY), &letter, 1) == 1);
}

static void child_redirects_errors(void)
{
    if (fork() == 0) {
        REQUIRE(freopen("/dev/null", "w", stderr) != NULL);
        use(malloc(55)); /* @redirected */
        return;
    }
    wait_for_success();
}

/* It prints once standard error has no reader. */
static void leaks_and_prints(void)
{
    while (getchar() != EOF) continue;
    use(malloc(10));
    REQUIRE(puts("output") >= 0);
}

static void *churn(void *argument)
{
    for (;;) free(use(strdup("text")));
    return argument;
}

static void fork_among_threads(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, churn, NULL) == 0);
    for (int i = 0; i < 30; i++) {
        if (fork() == 0) {
            free(use(malloc(10)));
            exit(0);
        }
        wait_for_success();
    }
}

/* As in a container that forbids it. */
static void ptrace_forbidden(void)
{
    struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_ptrace, 0, 1),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    const struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
    pthread_t thread;
    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL) == 0);
    REQUIRE(prctl(PR_SET_SECCOMP, (unsigned long)SECCOMP_MODE_FILTER, &filter) == 0);
    REQUIRE(pthread_create(&thread, NULL, churn, NULL) == 0);
}

/* Each generation takes more of the heap's call sites. */
static void deep_family(void)
{
    static void *volatile held[8][4];
    for (int generation = 0; generation < 8; generation++) {
        held[generation][0] = malloc(1), held[generation][1] = malloc(1);
        held[generation][2] = malloc(1), held[generation][3] = malloc(1);
        if (fork() == 0) continue;
        wait_for_success();
        return;
    }
    REQUIRE(held[0][0] != NULL);
    use(malloc(44)); /* @descendant */
}

static void quit(int number) { exit(number != SIGALRM); } /* NOLINT(*-signal-handler,cert-*) */

static void exit_from_signal(void)
{
    static void *volatile slots[16];
    REQUIRE(signal(SIGALRM, quit) != SIG_ERR);
    (void)ualarm(2000, 0);
    for (unsigned i = 1;; i = i * 1103515245 + 12345) {
        free(slots[i >> 28]);
        slots[i >> 28] = malloc(1 + (i >> 16) % 100);
    }
}

static void *idle(void *nothing) { return nothing; }

static void exit_from_signal_after_thread(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, idle, NULL) == 0 && pthread_join(thread, NULL) == 0);
    exit_from_signal();
}

static void *call_plugin(const char *path, const char *name)
{
    void *plugin = dlopen(path, RTLD_NOW);
    void (*function)(void) = NULL;
    REQUIRE(plugin != NULL);
    *(void **)&function = dlsym(plugin, name);
    function();
    return plugin;
}

/* The second is loaded where the first was. */
static void unloaded_plugins(void)
{
    REQUIRE(dlclose(call_plugin("./first.so", "lose")) == 0);
    REQUIRE(dlclose(call_plugin("./second.so", "lose")) == 0);
    REQUIRE(dlclose(call_plugin("./first.so", "lose")) == 0);
    REQUIRE(chdir("/") == 0);
}

static void plugin_holds_blocks(void) { call_plugin("./first.so", "hold"); }

SCENES(SCENE(ptrace_forbidden), SCENE(deep_family), SCENE(forked_worker), SCENE(both_leak),
       SCENE(fork_among_threads), SCENE(exit_from_signal), SCENE(exit_from_signal_after_thread),
       SCENE(unloaded_plugins), SCENE(plugin_holds_blocks), SCENE(becomes_daemon),
       SCENE(child_redirects_errors), SCENE(leaks_and_prints))
