/* Bugs that lie behind helper functions, and correct programs whose stacks are hard to walk. */
#include "scenes.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static void *volatile sink;

NOT_INLINED static void *xmalloc(size_t size) { return use(malloc(size)); /* @in_xmalloc */ }

NOT_INLINED static void xfree(void *block)
{
    free(block); /* @in_xfree */
    use(NULL);
}

NOT_INLINED static char *xstrdup(const char *text)
{
    char *copy = xmalloc(strlen(text) + 1); /* @in_xstrdup */
    return use(memcpy(copy, text, strlen(text) + 1));
}

/* ---- Faults ---- */

static void freed_twice_by_helper(void)
{
    char *name = xmalloc(4); /* @helper_allocates */
    xfree(name);             /* @helper_frees */
    xfree(name);             /* @helper_frees_again */
    use(NULL);
}

static void short_copy(void)
{
    char *name = xmalloc(3); /* @too_short */
    name[3] = '\0';          /* @stray_write */
    xfree(use(name));        /* @finds_stray_write */
    use(NULL);
}

static void short_copy_is_kept(void)
{
    sink = xmalloc(3);
    ((char *)sink)[3] = '\0';
}

NOT_INLINED static int first_of(const int *numbers)
{
    return *(const volatile int *)numbers; /* @reads_first */
}

static void crash_in_helper(void) { REQUIRE(first_of(sink) == 0); /* @passes_null */ }

static void frees_unset_member(void)
{
    char **member = xmalloc(sizeof *member);
    xfree(*member); /* NOLINT(clang-analyzer-core.*) */
    xfree(member);
}

static void stale_pointer_to_libraries(void)
{
    struct timespec *time = malloc(sizeof *time);
    double *whole = malloc(sizeof *whole);
    volatile double number = 2.5;
    double (*volatile split)(double, double *) = modf;
    xfree(time);
    xfree(whole);
    REQUIRE(split(number, whole) == 0.5);               /* @calls_modf */
    REQUIRE(clock_gettime(CLOCK_MONOTONIC, time) == 0); /* @calls_clock */
}

/* Calls `last` through one of 2 to the `depth` different stacks, which `path` chooses. */
/* NOLINTNEXTLINE(misc-no-recursion) */
NOT_INLINED static void descend(unsigned long path, int depth, void (*last)(void))
{
    if (depth == 0) {
        last(); /* @reaches_bottom */
    } else if (path % 2 != 0) {
        descend(path / 2, depth - 1, last);
        __asm__ volatile("" : : "r"(1)); /* so that the compiler keeps the two calls apart */
    } else {
        descend(path / 2, depth - 1, last);
        __asm__ volatile("" : : "r"(2));
    }
    use(NULL);
}

#define CALLER_OF(name, callee)        \
    NOT_INLINED static void name(void) \
    {                                  \
        callee();                      \
        use(NULL);                     \
    }
CALLER_OF(third, freed_twice_by_helper)
CALLER_OF(fourth, third)
CALLER_OF(fifth, fourth)
CALLER_OF(sixth, fifth)
CALLER_OF(seventh, sixth)
CALLER_OF(eighth, seventh)
CALLER_OF(nine_deep, eighth)

static void recursive(void) { descend(0, 10, freed_twice_by_helper); }

static void in_200_places(void)
{
    for (unsigned long path = 0; path < 200; path++) descend(path, 8, freed_twice_by_helper);
}

static void another_bug_after_many(void)
{
    for (volatile int i = 0; i < 50; i++) freed_twice_by_helper();
    xfree(sink = xmalloc(1));
    xfree(sink); /* @second_bug */
    use(NULL);
}

/* ---- Leaks ---- */

static void borrow_and_return(void) { xfree(xmalloc(10)); }

static void late_leak(void)
{
    for (int i = 0; i < 100000; i++) borrow_and_return();
    sink = xmalloc(77); /* @leaks_late */
    sink = NULL;
}

static void two_leaks_through_helpers(void)
{
    sink = xstrdup("ten bytes");           /* @leaks_less */
    sink = xstrdup("twenty bytes in all"); /* @leaks_more */
    sink = NULL;
}

static void lose_ten_bytes(void)
{
    sink = malloc(10); /* @loses_ten */
    sink = NULL;
}

static void leaks_in_1024_places(void)
{
    for (unsigned long path = 0; path < 1024; path++) descend(path, 10, lose_ten_bytes);
}

static void leaks_to_nonblocking_stderr(void)
{
    REQUIRE(fcntl(STDERR_FILENO, F_SETFL, O_NONBLOCK) == 0);
    leaks_in_1024_places();
}

static void six_callers(void)
{
    sink = xmalloc(1);
    sink = xmalloc(2);
    sink = xmalloc(30); /* @fourth_largest */
    sink = xmalloc(60);
    sink = xmalloc(50);
    sink = xmalloc(40);
    sink = NULL;
}

static void leak_after_guards_end(void)
{
    for (volatile int i = 0; i < 100000; i++) {
        sink = xstrdup("copy"); /* @copies_often */
        if (i != 99990) xfree(sink);
    }
    sink = NULL;
}

static void leaks_two_ways(void)
{
    sink = calloc(1, 5);
    sink = malloc(70);
    sink = NULL;
}

static void too_many_stacks(void)
{
    for (unsigned long path = 0; path < 520000; path++) descend(path << 8, 60, borrow_and_return);
    lose_ten_bytes();
    use(NULL);
}

/* ---- Correct programs ---- */

static void allocate_and_exit(void)
{
    borrow_and_return();
    borrow_and_return();
    _exit(0);
}

/* A bare switch of stacks, which the unwinder's tables don't describe. */
NOT_INLINED static void run_on_stack(char *top)
{
#ifdef __x86_64__
    __asm__ volatile("mov %0, %%rsp; call *%1" : : "r"(top), "r"(allocate_and_exit) : "memory");
#else
    (void)top;
    allocate_and_exit();
#endif
}

enum { COROUTINE_STACK = 64 * 1024 };

static void coroutine_in_block(void)
{
    sink = malloc(COROUTINE_STACK);
    run_on_stack((char *)sink + COROUTINE_STACK);
}

static void coroutine_below_guard(void)
{
    char *stack = mmap(NULL, 2 * COROUTINE_STACK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(mprotect(stack, COROUTINE_STACK, PROT_READ | PROT_WRITE) == 0);
    run_on_stack(stack + COROUTINE_STACK);
}

static pthread_barrier_t inside_loader;

static int hold_loader_lock(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)info, (void)size, (void)unused;
    (void)pthread_barrier_wait(&inside_loader);
    (void)pthread_barrier_wait(&inside_loader);
    return 1;
}

static void *walk_modules(void *unused)
{
    (void)dl_iterate_phdr(hold_loader_lock, NULL);
    return unused;
}

/* The child makes the first calls from a library, and the first of some that the runner passes on. */
static void fork_with_loader_locked(void)
{
    void *library = dlopen("./cycled.so", RTLD_NOW);
    REQUIRE(library != NULL);
    void (*go)(void) = (void (*)(void))dlsym(library, "go");
    pthread_t thread;
    int status = -1;
    REQUIRE(pthread_barrier_init(&inside_loader, NULL, 2) == 0);
    REQUIRE(pthread_create(&thread, NULL, walk_modules, NULL) == 0);
    (void)pthread_barrier_wait(&inside_loader);
    if (fork() == 0) {
        (void)alarm(20);
        go();
        _exit(sysv_signal(SIGUSR1, SIG_IGN) == SIG_ERR || write(STDOUT_FILENO, "", 0) != 0);
    }
    REQUIRE(wait(&status) > 0 && status == 0);
    (void)pthread_barrier_wait(&inside_loader);
    REQUIRE(pthread_join(thread, NULL) == 0);
}

/* The library loads at a new address every second time, and leaks once in all. */
static void loads_often(void)
{
    for (int i = 0; i < 200; i++) {
        void *library = dlopen("./cycled.so", RTLD_NOW);
        REQUIRE(library != NULL);
        ((void (*)(void))dlsym(library, i == 50 ? "lose" : "go"))();
        REQUIRE(dlclose(library) == 0);
        if (i % 2 == 0) sink = mmap(NULL, 20480, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    }
}

#ifdef PLUGIN
void go(void) { borrow_and_return(); }
void lose(void) { lose_ten_bytes(); }
#endif

SCENES(SCENE(freed_twice_by_helper), SCENE(short_copy), SCENE(short_copy_is_kept),
       SCENE(crash_in_helper), SCENE(frees_unset_member), SCENE(stale_pointer_to_libraries),
       SCENE(nine_deep), SCENE(recursive), SCENE(in_200_places), SCENE(another_bug_after_many),
       SCENE(late_leak), SCENE(two_leaks_through_helpers), SCENE(leaks_in_1024_places),
       SCENE(leaks_to_nonblocking_stderr), SCENE(six_callers), SCENE(leak_after_guards_end),
       SCENE(leaks_two_ways), SCENE(too_many_stacks), SCENE(coroutine_in_block),
       SCENE(coroutine_below_guard), SCENE(fork_with_loader_locked), SCENE(loads_often))
