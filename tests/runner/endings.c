/* Programs that crash or are stopped, and programs with signal handlers of their own. */
#include "scenes.h"

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static char *volatile block, *volatile nowhere;
static volatile int zero;

static void overrun(void)
{
    block = malloc(10); /* @overrun_first */
    block[10] = 'x';
}

static void null_write(void)
{
    overrun();
    *nowhere = 1; /* @null_write */
}

static void null_in_library(void) { zero = (int)strlen(nowhere); /* @null_in_library */ }

static void null_call(void)
{
    static void (*volatile function)(void);
    function(); /* @null_call */ /* NOLINT(clang-analyzer-core.*) */
    use(NULL);
}

static NOT_INLINED void recurse(void) /* NOLINT(misc-no-recursion) */
{
    char frame[200];
    if (zero == 0) recurse();
    use(frame);
}

static void *recurse_in_thread(void *result)
{
    recurse();
    return result;
}

static void thread_overflow(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, recurse_in_thread, NULL) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
}

static void trapped(void)
{
    overrun();
    __builtin_trap(); /* @trapped */
}

static void raises_sigtrap(void)
{
    overrun();
    (void)raise(SIGTRAP);
}

static void smashed_stack(void)
{
    overrun();
    memset(use(__builtin_frame_address(0)), 0x55, 200);
    zero = (int)strlen(nowhere);
}

struct node {
    int value;
    struct node *volatile next;
    void (*volatile visit)(void);
};

static struct node *new_node(void) { return use(malloc(sizeof(struct node))); }
static void member_never_set(void) { zero = new_node()->next->next->value; /* @never_set */ }
static void string_never_set(void) { zero = (int)strlen((const char *)new_node()->next); }
static void function_never_set(void) { new_node()->visit(); }

static void wild_pointer(void)
{
    struct node *node = memset(new_node(), 'x', sizeof *node);
    zero = node->next->value;
}

static void aborted(void)
{
    overrun();
    abort(); /* @aborted */
}

static void exits_at_once(void)
{
    overrun();
    use(malloc(10));
    _exit(0);
}

static void exits_quickly(void)
{
    overrun();
    quick_exit(0);
}

/* ---- Requests to stop. The signal comes from a child, once the program is under way. ---- */

static void stop_soon(void)
{
    const char *name = getenv("STOP");
    const int number = name != NULL && strcmp(name, "INT") == 0 ? SIGINT : SIGTERM;
    REQUIRE(signal(number, SIG_DFL) != SIG_ERR); /* a shell's background job ignores SIGINT */
    if (fork() != 0) return;
    (void)usleep(20000);
    const pid_t parent = getppid();
    (void)kill(parent, number);
    (void)kill(parent, number); /* as timeout does */
    _exit(0);
}

/* It loses all its requests but the latest, which a register may point to as well. */
static void server(void)
{
    static void *volatile latest;
    stop_soon();
    overrun();
    for (int i = 0; i <= 20; i++) latest = memset(malloc(100), i, 100); /* @served */
    REQUIRE(latest != NULL);
    for (;;) (void)pause();
}

static void *churn(void *argument)
{
    for (size_t size = 1;; size = size % 5000 + 7) {
        argument = use(realloc(argument, size));
        free(use(strdup("text")));
    }
    return NULL;
}

static void busy_server(void)
{
    pthread_t thread;
    stop_soon();
    overrun();
    REQUIRE(pthread_create(&thread, NULL, churn, NULL) == 0);
    churn(NULL);
}

/* ---- Handlers of the program's own ---- */

static sigjmp_buf escape;
static volatile sig_atomic_t calls;

static void count_call(int number) { calls += number != 0; }

static void open_page(int number, siginfo_t *info, void *context)
{
    sigset_t mask;
    stack_t stack;
    (void)sigprocmask(SIG_BLOCK, NULL, &mask);
    (void)sigaltstack(NULL, &stack);
    calls += context != NULL && sigismember(&mask, number) && sigismember(&mask, SIGUSR1) &&
             !sigismember(&mask, SIGUSR2) && stack.ss_flags != SS_ONSTACK;
    (void)mprotect(info->si_addr, 1, PROT_READ | PROT_WRITE);
}

static void leave(int number) { siglongjmp(escape, number); }

static void sees_its_dispositions(void)
{
    for (int number = 1; number <= SIGTERM; number++) {
        struct sigaction seen, wanted = {.sa_handler = count_call, .sa_flags = SA_NODEFER};
        if (number == SIGKILL || signal(number, SIG_DFL) == SIG_IGN) continue;
        REQUIRE(sigaction(number, &wanted, &seen) == 0 && seen.sa_handler == SIG_DFL);
        REQUIRE(sigaction(number, NULL, &seen) == 0 && seen.sa_handler == count_call);
        REQUIRE((seen.sa_flags & (SA_NODEFER | SA_SIGINFO | SA_ONSTACK)) == SA_NODEFER);
        calls = 0;
        REQUIRE(raise(number) == 0 && calls == 1 && signal(number, SIG_IGN) == count_call);
        REQUIRE(raise(number) == 0 && sysv_signal(number, count_call) == SIG_IGN);
        REQUIRE(raise(number) == 0 && calls == 2 && signal(number, SIG_DFL) == SIG_DFL);
    }
}

/* As a garbage collector does, here with a page of one of its blocks. */
static void handles_its_faults(void)
{
    const size_t page = (size_t)getpagesize();
    struct sigaction action = {.sa_sigaction = open_page, .sa_flags = SA_SIGINFO};
    REQUIRE(sigaddset(&action.sa_mask, SIGUSR1) == 0 && sigaction(SIGSEGV, &action, NULL) == 0);
    block = aligned_alloc(page, page);
    REQUIRE(mprotect(block, page, PROT_NONE) == 0);
    *(volatile char *)block = 1;
    REQUIRE(calls == 1 && signal(SIGSEGV, leave) != SIG_ERR);
    for (volatile int i = 0; i < 3; i++)
        if (sigsetjmp(escape, 1) == 0) *nowhere = 1;
}

/* As Python's subprocess does. */
static void reset_in_vfork(void)
{
    REQUIRE(signal(SIGSEGV, count_call) != SIG_ERR);
    /* NOLINTBEGIN(*vfork,*Vfork) */
    if (vfork() == 0) {
        (void)signal(SIGSEGV, SIG_DFL);
        _exit(0);
    }
    /* NOLINTEND(*vfork,*Vfork) */
    REQUIRE(wait(NULL) > 0 && raise(SIGSEGV) == 0 && calls == 1);
}

SCENES(SCENE(null_write), SCENE(null_in_library), SCENE(null_call), SCENE(recurse),
       SCENE(smashed_stack), SCENE(aborted), SCENE(exits_at_once), SCENE(exits_quickly),
       SCENE(server), SCENE(busy_server), SCENE(sees_its_dispositions), SCENE(handles_its_faults),
       SCENE(reset_in_vfork), SCENE(thread_overflow), SCENE(trapped), SCENE(raises_sigtrap),
       SCENE(member_never_set), SCENE(string_never_set), SCENE(function_never_set),
       SCENE(wild_pointer))
