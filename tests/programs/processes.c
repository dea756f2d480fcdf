/* What whole processes do, chosen by name: fork, signals, threads, plugins, wide output. */
#define _GNU_SOURCE
#include "../support/check.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <wchar.h>

static void *volatile slots[16];

static int status_of_child(void)
{
    int status = 1;
    CHECK(wait(&status) > 0 && WIFEXITED(status));
    return WEXITSTATUS(status);
}

/* Some of the parent's blocks have no line, and it has made a mistake of its own. */
static void worker(void)
{
    slots[0] = malloc(100);
    slots[1] = mymalloc(1, NULL, 0);
    myfree(unseen(&reports), "parent.c", 1);
    if (fork() == 0) exit(0);
    printf("%d ", status_of_child());
    CHECK(fflush(stdout) == 0);
    if (fork() == 0) {
        free(slots[0]);
        slots[2] = mymalloc(7, "child.c", 1);
        exit(0);
    }
    printf("%d\n", status_of_child());
    free(slots[0]);
    free(slots[1]);
}

static void *idle(void *nothing) { return nothing; }

static void start_a_thread(void)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, idle, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

static void quit(int number)
{
    exit(number != SIGALRM); // NOLINT(bugprone-signal-handler,cert-sig30-c)
}

/* Each child is interrupted at some other point of malloc or free. */
static void exits_from_signals(bool has_thread)
{
    for (int round = 0; round < 100; round++) {
        if (fork() == 0) {
            const struct itimerval soon = {{0, 0}, {0, 200 + round}};
            if (has_thread) start_a_thread();
            CHECK(signal(SIGALRM, quit) != SIG_ERR && setitimer(ITIMER_REAL, &soon, NULL) == 0);
            for (;;) {
                void *volatile *slot = &slots[below(COUNT(slots))];
                free(*slot);
                *slot = malloc(1 + below(100));
            }
        }
        CHECK(status_of_child() == 0);
    }
}

static void signal_alone(void) { exits_from_signals(false); }
static void signal_with_thread(void) { exits_from_signals(true); }

static void allocate_in_handler(void) { free(malloc(10)); }

/* Handlers that are registered before the library's run while it has the lock. */
static void register_early(void)
{
    CHECK(pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler) == 0);
}
#ifdef __GLIBC__
__attribute__((used, section(".preinit_array"))) static void (*first_of_all)(void) = register_early;
#else
__attribute__((constructor(101))) static void first_of_all(void) { register_early(); }
#endif

static void fork_handlers(void)
{
    const size_t before = mymalloc_stats().requests;
    start_a_thread();
    if (fork() == 0) exit(0);
    CHECK(status_of_child() == 0 && mymalloc_stats().requests == before + 2);
}

static void wide(void)
{
    CHECK(fwprintf(stderr, L"before\n") > 0);
    myfree(slots[0] = malloc(1), "a.c", 1);
    myfree(slots[0], "a.c", 2);
    CHECK(fwprintf(stderr, L"after\n") > 0);
}

static void memory_stream(void)
{
    static char text[500];
    CHECK((stderr = fmemopen(text, sizeof text - 1, "w")) != NULL);
    myfree(slots[0] = malloc(1), "a.c", 1);
    myfree(slots[0], "a.c", 2);
    CHECK(fflush(stderr) == 0 && puts(text) >= 0);
}

static void plugin(void)
{
    void *library = dlopen(getenv("PLUGIN"), RTLD_NOW);
    void *(*make)(void) = NULL;
    void (*drop)(void *) = NULL;
    CHECK(library != NULL);
    *(void **)&make = dlsym(library, "make");
    *(void **)&drop = dlsym(library, "drop");
    slots[0] = make();
    drop(slots[1] = mymalloc(5, "host.c", 1));
    CHECK(dlclose(library) == 0);
    myfree(slots[1], "host.c", 2);
}

static void wandering_log(void)
{
    myfree(unseen(&reports), "a.c", 1);
    CHECK(chdir("/") == 0);
    for (int descriptor = 2; descriptor < 64; descriptor++) (void)close(descriptor);
    myfree(unseen(&reports), "a.c", 2);
}

/* ---- A standard error that takes no reports, or takes them slowly ---- */

static void misuse_at(int line) { myfree(unseen(&reports), "a.c", line); }

static bool is_pending(int number)
{
    sigset_t pending;
    return sigpending(&pending) == 0 && sigismember(&pending, number);
}

/* A report leaves the mask as it was, and a SIGPIPE that the program had earned still pending. */
static void broken_pipe(void)
{
    int ends[2];
    sigset_t mask, old_mask;
    CHECK(signal(SIGPIPE, SIG_DFL) != SIG_ERR &&
          sigemptyset(&mask) + sigaddset(&mask, SIGPIPE) == 0);
    CHECK(pipe(ends) == 0 && close(ends[0]) == 0 && dup2(ends[1], 2) == 2);
    misuse_at(1);
    CHECK(sigprocmask(SIG_BLOCK, &mask, &old_mask) == 0 && !sigismember(&old_mask, SIGPIPE));
    misuse_at(2);
    CHECK(!is_pending(SIGPIPE) && write(2, "x", 1) == -1);
    misuse_at(3);
    CHECK(is_pending(SIGPIPE));
}

static void size_limit(void)
{
    const struct rlimit limit = {1000, 1000};
    CHECK(setrlimit(RLIMIT_FSIZE, &limit) == 0);
    for (int line = 1; line < 100; line++) misuse_at(line);
}

/* The pipe is full before the first report. A child copies it to standard output, starting late. */
static void full_pipe(void)
{
    int ends[2];
    CHECK(pipe(ends) == 0 && fcntl(ends[1], F_SETFL, O_NONBLOCK) == 0);
    while (write(ends[1], "\n\n\n\n\n\n\n\n", 8) > 0) continue;
    if (fork() == 0) {
        CHECK(close(ends[1]) == 0 && dup2(ends[0], 0) == 0 && usleep(100000) == 0);
        execlp("cat", "cat", (char *)NULL);
    }
    CHECK(dup2(ends[1], 2) == 2 && close(ends[1]) == 0);
    for (int line = 1; line <= 2000; line++) misuse_at(line);
    CHECK(close(2) == 0 && status_of_child() == 0);
}

/* ---- fork, while one thread holds a stream and wants the heap, and another wants that stream ---- */

static void *read_for_ever(void *stream)
{
    for (;;) {
        char *line = NULL;
        size_t size = 0;
        rewind(stream);
        CHECK(getline(&line, &size, stream) > 0);
        free(line);
    }
}

static void *flush_for_ever(void *unused)
{
    while (fflush(NULL) == 0) continue;
    return unused;
}

static void fork_often(void)
{
    for (int i = 0; i < 200; i++) {
        if (fork() == 0) _exit(0);
        CHECK(status_of_child() == 0);
    }
    _exit(0);
}

static void fork_while_reading(void)
{
    pthread_t thread;
    FILE *stream = tmpfile();
    CHECK(stream != NULL && fputs("a line\n", stream) >= 0);
    CHECK(pthread_create(&thread, NULL, read_for_ever, stream) == 0);
    CHECK(pthread_create(&thread, NULL, flush_for_ever, NULL) == 0);
    fork_often();
}

/* ---- fork, while a library's own handler waits for a thread that wants the list of streams ---- */

void journal_write(void) __attribute__((weak));

static void *write_for_ever(void *unused)
{
    while (journal_write != NULL) journal_write();
    return unused;
}

static void fork_while_writing(void)
{
    pthread_t thread;
    CHECK(journal_write != NULL && pthread_create(&thread, NULL, write_for_ever, NULL) == 0);
    fork_often();
}

/* ---- Crashes ---- */

static void overrun(void) { scribble(slots[0] = mymalloc(8, "path.c", 1), 8, 'x', 30); }

static void overrun_then_crash(void)
{
    overrun();
    scribble(NULL, 0, 0, 1);
}

static void overrun_then_abort(void)
{
    overrun();
    abort();
}

static void leave_at_a_report(const struct mymalloc_error *error) { _exit((int)error->kind); }

static void crash_with_report_handler(void)
{
    mymalloc_on_error(leave_at_a_report);
    overrun_then_crash();
}

static void leave_with_42(int number)
{
    (void)number;
    _exit(42);
}

static void handler_before_malloc(void)
{
    CHECK(signal(SIGSEGV, leave_with_42) != SIG_ERR);
    overrun_then_crash();
}

static void handler_after_malloc(void)
{
    free(unseen(malloc(1)));
    handler_before_malloc();
}

static void many_failures(void)
{
    for (size_t i = 0; i < 20000; i++) CHECK(mymalloc(5000 + i, "grow.c", 1) == NULL);
}

int main(int argc, char **argv)
{
    alarm(60);
#define SCENE(name) \
    if (argc == 2 && strcmp(argv[1], #name) == 0) return name(), 0
    SCENE(worker);
    SCENE(signal_alone);
    SCENE(signal_with_thread);
    SCENE(fork_handlers);
    SCENE(wide);
    SCENE(memory_stream);
    SCENE(plugin);
    SCENE(wandering_log);
    SCENE(fork_while_reading);
    SCENE(fork_while_writing);
    SCENE(overrun_then_crash);
    SCENE(crash_with_report_handler);
    SCENE(overrun_then_abort);
    SCENE(handler_before_malloc);
    SCENE(handler_after_malloc);
    SCENE(broken_pipe);
    SCENE(size_limit);
    SCENE(full_pipe);
    SCENE(many_failures);
    return argc != 1;
}
