/* Programs that block signals, or that run on small stacks. */
#include "scenes.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <threads.h>
#include <ucontext.h>
#include <unistd.h>

static char *volatile block;
static volatile char byte;
static sigjmp_buf escape;

static void free_a_block(void)
{
    block = malloc(16);
    free(block);
}

static void read_freed_block(void) { byte = block[0]; /* @masked_read */ }

static sigset_t all_signals(void)
{
    sigset_t all;
    REQUIRE(sigfillset(&all) == 0);
    return all;
}

static void handle(int number, void (*handler)(int), int flags)
{
    const struct sigaction action = {
        .sa_handler = handler, .sa_mask = all_signals(), .sa_flags = flags};
    REQUIRE(sigaction(number, &action, NULL) == 0);
}

static void run_thread(void *(*routine)(void *), const pthread_attr_t *attributes)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, attributes, routine, NULL) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
}

/* Readable memory, above a guard page. */
static char *map_stack(size_t size)
{
    const size_t page = (size_t)getpagesize();
    char *memory = mmap(NULL, page + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(memory != MAP_FAILED && mprotect(memory + page, size, PROT_READ | PROT_WRITE) == 0);
    return memory + page;
}

/* ---- Correct programs ---- */

static void open_page(int number)
{
    (void)number;
    (void)mprotect(block, 1, PROT_READ | PROT_WRITE);
}

static void block_all(int number)
{
    const sigset_t all = all_signals();
    (void)sigprocmask(SIG_BLOCK, &all, NULL);
    if (number == SIGUSR2) siglongjmp(escape, 1);
}

/* The handler's mask is undone as it leaves, so the program's own fault must reach its handler. */
static void fault_after_handler(int number)
{
    sigset_t mask;
    block = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    handle(SIGSEGV, open_page, 0);
    handle(number, block_all, 0);
    if (sigsetjmp(escape, 1) == 0) REQUIRE(raise(number) == 0);
    REQUIRE(sigprocmask(SIG_BLOCK, NULL, &mask) == 0 && sigprocmask(SIG_SETMASK, &mask, NULL) == 0);
    *(volatile char *)block = 1;
}

static void mask_after_return(void) { fault_after_handler(SIGUSR1); }
static void mask_after_siglongjmp(void) { fault_after_handler(SIGUSR2); }

static void use_much_stack(int number)
{
    char buffer[1 << 20];
    use(memset(buffer, number, sizeof buffer));
}

static void *raise_signal(void *result)
{
    REQUIRE(raise(SIGUSR1) == 0);
    return result;
}

/* With no sigaltstack, SA_ONSTACK means the thread's usual stack. */
static void large_onstack_handler(void)
{
    handle(SIGUSR1, use_much_stack, SA_ONSTACK);
    raise_signal(NULL);
    run_thread(raise_signal, NULL);
}

static size_t count_mappings(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    size_t count = 0;
    REQUIRE(maps != NULL);
    for (int letter = 0; letter != EOF; letter = getc(maps)) count += letter == '\n';
    REQUIRE(fclose(maps) == 0);
    return count;
}

static void *give_back(void *argument) { return argument; }
static void *exit_thread(void *argument) { pthread_exit(argument); }
static void *cancel_self(void *argument)
{
    REQUIRE(pthread_cancel(pthread_self()) == 0);
    pthread_testcancel();
    return argument;
}
static int negate(void *number) { return -*(int *)number; }

/* However a thread ends, its result arrives and it leaves no mapping behind. */
static void threads_come_and_go(void)
{
    void *(*const routines[])(void *) = {give_back, exit_thread, cancel_self};
    size_t mappings = 0;
    for (int i = 0; i < 300; i++) {
        pthread_t thread;
        thrd_t c11_thread;
        void *result = NULL;
        int number = 0;
        REQUIRE(pthread_create(&thread, NULL, routines[i % 3], &i) == 0);
        REQUIRE(pthread_join(thread, &result) == 0);
        REQUIRE(result == (i % 3 == 2 ? PTHREAD_CANCELED : &i)); /* NOLINT(*-int-to-ptr) */
        REQUIRE(thrd_create(&c11_thread, negate, &i) == thrd_success);
        REQUIRE(thrd_join(c11_thread, &number) == thrd_success && number == -i);
        if (i == 10) mappings = count_mappings();
    }
    REQUIRE(count_mappings() < mappings + 50);
}

static void *wait_at(void *barrier)
{
    (void)pthread_barrier_wait(barrier);
    return NULL;
}

/* A thread has two mappings of its own. The runner may add a few thousand in all. */
static void many_threads(void)
{
    enum { COUNT = 2500 };
    static pthread_t threads[COUNT];
    pthread_barrier_t barrier;
    pthread_attr_t attributes;
    REQUIRE(pthread_barrier_init(&barrier, NULL, COUNT + 1) == 0);
    REQUIRE(pthread_attr_init(&attributes) == 0);
    REQUIRE(pthread_attr_setstacksize(&attributes, (size_t)sysconf(_SC_THREAD_STACK_MIN)) == 0);
    for (int i = 0; i < COUNT; i++)
        REQUIRE(pthread_create(&threads[i], &attributes, wait_at, &barrier) == 0);
    REQUIRE(count_mappings() < 2 * COUNT + 2500);
    (void)wait_at(&barrier);
    for (int i = 0; i < COUNT; i++) REQUIRE(pthread_join(threads[i], NULL) == 0);
}

/* ---- A read after free, with every signal blocked ---- */

static void read_in_handler(int number)
{
    (void)number;
    read_freed_block();
}

static void *read_in_thread(void *result)
{
    read_freed_block();
    return result;
}

/* Leaves SIGUSR1 pending, and returns a mask that lets only that signal in. */
static sigset_t prepare_wait(void)
{
    sigset_t mask = all_signals();
    free_a_block();
    REQUIRE(signal(SIGUSR1, read_in_handler) != SIG_ERR);
    REQUIRE(sigprocmask(SIG_SETMASK, &mask, NULL) == 0 && raise(SIGUSR1) == 0);
    REQUIRE(sigdelset(&mask, SIGUSR1) == 0);
    return mask;
}

static void masked_handler(void)
{
    free_a_block();
    handle(SIGUSR1, read_in_handler, 0);
    raise_signal(NULL);
}

static void masked_sigsuspend(void)
{
    const sigset_t mask = prepare_wait();
    REQUIRE(sigsuspend(&mask) == -1 && errno == EINTR);
}

static void masked_pselect(void)
{
    const sigset_t mask = prepare_wait();
    REQUIRE(pselect(0, NULL, NULL, NULL, NULL, &mask) == -1 && errno == EINTR);
}

static void masked_ppoll(void)
{
    static volatile nfds_t count; /* unknown to the compiler, so _FORTIFY_SOURCE checks it */
    struct pollfd unused[1] = {{.fd = -1}};
    const sigset_t mask = prepare_wait();
    REQUIRE(ppoll(unused, count, NULL, &mask) == -1 && errno == EINTR);
}

static void masked_epoll_pwait(void)
{
    struct epoll_event event;
    const sigset_t mask = prepare_wait();
    REQUIRE(epoll_pwait(epoll_create1(0), &event, 1, -1, &mask) == -1 && errno == EINTR);
}

static void masked_thread(void)
{
    const sigset_t all = all_signals();
    pthread_attr_t attributes;
    free_a_block();
    REQUIRE(pthread_attr_init(&attributes) == 0);
    REQUIRE(pthread_attr_setsigmask_np(&attributes, &all) == 0);
    run_thread(read_in_thread, &attributes);
    REQUIRE(pthread_attr_destroy(&attributes) == 0);
}

/* The test starts it with SIGSEGV blocked. */
static void plain_read(void)
{
    free_a_block();
    read_freed_block();
}

/* ---- Small stacks. ACTION names what is done on one. ---- */

static void act(void)
{
    const char *action = getenv("ACTION");
    REQUIRE(action != NULL);
    free_a_block();
    if (strcmp(action, "read") == 0) read_freed_block();
    if (strcmp(action, "free") == 0) free(block); /* NOLINT(clang-analyzer-unix.Malloc) */
    if (strcmp(action, "abort") == 0) abort();
    if (strcmp(action, "terminate") == 0) (void)raise(SIGTERM);
    if (strcmp(action, "exit") == 0) exit(use(malloc(5)) == NULL);
}

static void small_signal_stack(void)
{
    const stack_t stack = {.ss_sp = map_stack(8192), .ss_size = 8192};
    REQUIRE(sigaltstack(&stack, NULL) == 0);
    act();
}

static void small_coroutine(void)
{
    static ucontext_t caller, coroutine;
    REQUIRE(getcontext(&coroutine) == 0);
    coroutine.uc_stack = (stack_t){.ss_sp = map_stack(4096), .ss_size = 4096};
    coroutine.uc_link = &caller;
    makecontext(&coroutine, act, 0);
    REQUIRE(swapcontext(&caller, &coroutine) == 0);
}

static void *act_in_thread(void *result)
{
    act();
    return result;
}

static void small_thread(void)
{
    pthread_attr_t attributes;
    REQUIRE(pthread_attr_init(&attributes) == 0);
    REQUIRE(pthread_attr_setstacksize(&attributes, (size_t)sysconf(_SC_THREAD_STACK_MIN)) == 0);
    run_thread(act_in_thread, &attributes);
}

SCENES(SCENE(mask_after_return), SCENE(mask_after_siglongjmp), SCENE(large_onstack_handler),
       SCENE(threads_come_and_go), SCENE(many_threads), SCENE(masked_handler),
       SCENE(masked_sigsuspend), SCENE(masked_pselect), SCENE(masked_ppoll),
       SCENE(masked_epoll_pwait), SCENE(masked_thread), SCENE(plain_read),
       SCENE(small_signal_stack), SCENE(small_coroutine), SCENE(small_thread))
