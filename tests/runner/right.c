/* Correct programs, which must get no report. */
#include "scenes.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <locale.h>
#include <malloc.h>
#include <pthread.h>
#include <pwd.h>
#include <semaphore.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>
#include <wchar.h>

#ifndef NO_READLINE
#include <readline/readline.h>
#endif

enum { GUARD_INSTALL = 102 }; /* for madvise */

static void *volatile global;
static __thread void *volatile per_thread;
static sem_t ready;

static void library_blocks(void)
{
    struct dirent **entries = NULL;
    int count = scandir("/", &entries, NULL, alphasort);
    REQUIRE(count > 0);
    while (count-- > 0) free(entries[count]);
    free(entries);

    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    REQUIRE(fprintf(stream, "%20000d", 1) == 20000 && fclose(stream) == 0);
    free(use(realloc(text, 50000)));
    free(use(realloc(wcsdup(L"wide"), 400)));

#ifndef NO_READLINE
    char typed[] = "a line\n";
    rl_instream = tmpfile();
    REQUIRE(fputs(typed, rl_instream) >= 0 && fseek(rl_instream, 0, SEEK_SET) == 0);
    rl_outstream = stdout;
    char *line = readline("");
    REQUIRE(line != NULL && strcmp(line, "a line") == 0);
    free(use(realloc(line, 1000)));
#endif
}

static void library_state(void)
{
    const time_t now = time(NULL);
    REQUIRE(setlocale(LC_ALL, "C.UTF-8") != NULL && localtime(&now) != NULL);
    REQUIRE(getpwuid(0) != NULL && setenv("NAME", "value", 1) == 0);
    REQUIRE(fopen("/dev/null", "r") != NULL && dlopen("libm.so.6", RTLD_NOW) != NULL);
    REQUIRE(dlopen("no such library", RTLD_NOW) == NULL && printf("%s\n", strerror(-1)) > 0);
}

static void chain_from_global(void)
{
    for (int i = 0; i < 200000; i++) {
        void **node = malloc(24);
        node[0] = global;
        global = node;
    }
}

/* Under guard=exact such a block starts at an odd address, and some of its words lie across pages. */
static void odd_sized_table(void)
{
    enum { COUNT = 1100 };
    char *table = global = malloc(COUNT * sizeof(void *) + 3);
    for (size_t i = 0; i < COUNT; i++) {
        void *block = malloc(8);
        memcpy(table + i * sizeof block, &block, sizeof block);
    }
}

static void middle(void) { global = (char *)use(malloc(3000000)) + 2999999; }
static void empty_block(void) { global = malloc(0); } /* NOLINT(*UnixAPI) */
static void main_thread_local(void) { per_thread = malloc(10); }

static void far_into_large_block(void)
{
    void **table = global = malloc(200000000);
    table[20000000] = malloc(10);
}

static void stack_at_exit(void)
{
    void *volatile local = malloc(10);
    exit(local == NULL);
}

/* With optimisation, only a register that calls preserve holds the block. */
static void register_at_exit(void)
{
    static void (*volatile leave)(int) = exit;
    void *block = use(malloc(10));
    leave(0);
    free(block);
}

static void thread_specific(void)
{
    pthread_key_t key;
    REQUIRE(pthread_key_create(&key, NULL) == 0 && pthread_setspecific(key, calloc(1, 10)) == 0);
}

static void own_mapping(void)
{
    const int kinds[] = {MAP_PRIVATE | MAP_NORESERVE, MAP_SHARED};
    for (size_t i = 0; i < 2; i++) {
        void **page = mmap(NULL, 1 << 28, PROT_READ | PROT_WRITE, kinds[i] | MAP_ANONYMOUS, -1, 0);
        REQUIRE(page != MAP_FAILED);
        page[1000000] = malloc(10);
        REQUIRE(mprotect(page, 1 << 28, PROT_READ) == 0);
    }
}

/* To read either of these pages is a fault. */
static void unreadable_pages(void)
{
    const size_t page = (size_t)getpagesize();
    global = memset(aligned_alloc(page, 3 * page), 1, 3 * page);
    REQUIRE(mprotect((char *)global + page, page, PROT_NONE) == 0);
    REQUIRE(mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_PRIVATE, fileno(tmpfile()), 0) !=
            MAP_FAILED);
}

/* From 2.42 on, glibc guards every thread's stack like this. The page lies inside a readable mapping,
 * and the kernel calls it swapped. Before Linux 6.13 the request fails, and does no harm. */
static void guards_within(void)
{
    const size_t page = (size_t)getpagesize();
    void **mapped = mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    void **block = global = aligned_alloc(page, 2 * page);
    REQUIRE(mapped != MAP_FAILED && block != NULL);
    (void)madvise(mapped, page, GUARD_INSTALL);
    (void)madvise(block, page, GUARD_INSTALL);
    mapped[page / sizeof *mapped] = malloc(10);
    block[page / sizeof *block] = malloc(10);
}

/* The only pointers to some blocks are in memory that the program has locked. */
static void protected_pointers(void)
{
    const size_t page = (size_t)getpagesize();
    void **mapped = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    void **small = aligned_alloc(page, page), **large = aligned_alloc(page, 100 * page);
    REQUIRE(mapped != MAP_FAILED);
    mapped[1] = small, small[1] = large, large[page] = malloc(10);
    REQUIRE(mprotect(mapped, page, PROT_NONE) == 0 && mprotect(small, page, PROT_NONE) == 0);
    REQUIRE(mprotect(large, 100 * page, PROT_NONE) == 0);
}

/* The child has no such pages, or has only zeros there. It keeps a block, so it has to search. */
static void pages_left_out_of_fork(void)
{
    const size_t size = 4 * (size_t)getpagesize();
    static void *volatile left_out[2];
    int status = -1;
    for (int i = 0; i < 2; i++) left_out[i] = memset(valloc(size), 1, size);
    REQUIRE(madvise(left_out[0], size, MADV_DONTFORK) == 0);
    (void)madvise(left_out[1], size, MADV_WIPEONFORK);
    if (fork() == 0) {
        *(void **)(global = malloc(10)) = malloc(10);
        return;
    }
    REQUIRE(wait(&status) > 0 && status == 0);
}

/* An interpreter's data can look like glibc's descriptor of a thread: a pointer to 64 words before
 * itself, and later what could be the bounds of a huge stack. */
static void looks_like_a_thread(void)
{
    uintptr_t *words =
        mmap(NULL, 1 << 22, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(words != MAP_FAILED && setenv("NAME", "value", 1) == 0);
    words[64] = (uintptr_t)words;
    words[122] = words[124] = 1 << 16, words[123] = UINTPTR_MAX / 2;
}

static void shared_memory(void)
{
    enum { SIZE = 1 << 20 };
    const int file = memfd_create("table", 0);
    REQUIRE(ftruncate(file, SIZE) == 0);
    void **table = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    REQUIRE(table != MAP_FAILED);
    table[3] = malloc(10);
    void *written = malloc(20); /* to a page that the process never touches */
    REQUIRE(pwrite(file, &written, sizeof written, SIZE / 2) == sizeof written);

    const int segment = shmget(IPC_PRIVATE, SIZE, 0600);
    table = shmat(segment, NULL, 0);
    REQUIRE(shmctl(segment, IPC_RMID, NULL) == 0);
    table[3] = malloc(30);
}

static void *hold_and_sleep(void *argument)
{
    sigset_t all;
    REQUIRE(sigfillset(&all) == 0 && pthread_sigmask(SIG_BLOCK, &all, NULL) == 0);
    void *volatile on_stack = malloc(10);
    void *in_register = use(malloc(20));
    per_thread = malloc(30);
    REQUIRE(sem_post(&ready) == 0);
    (void)pause();
    (void)fputs("the sleep was cut short\n", stderr);
    use(on_stack), use(in_register);
    return argument;
}

static void *churn(void *argument)
{
    REQUIRE(sem_post(&ready) == 0);
    for (size_t size = 1;; size = size % 5000 + 7) argument = use(realloc(argument, size));
    return NULL;
}

static void start_threads(void *(*routine)(void *))
{
    pthread_t thread;
    REQUIRE(sem_init(&ready, 0, 0) == 0);
    for (int i = 0; i < 4; i++)
        REQUIRE(pthread_create(&thread, NULL, routine, malloc(1)) == 0 && sem_wait(&ready) == 0);
}

static void sleeping_threads(void) { start_threads(hold_and_sleep); }
static void busy_threads(void) { start_threads(churn); }

static void *wait_for_events(void *argument)
{
    struct epoll_event event;
    const int events = epoll_create1(0);
    REQUIRE(events >= 0 && sem_post(&ready) == 0);
    (void)epoll_wait(events, &event, 1, -1);
    _exit(argument != NULL ? 71 : 72);
}

static void *wait_for_signal(void *argument)
{
    sigset_t wanted;
    REQUIRE(sigemptyset(&wanted) == 0 && sigaddset(&wanted, SIGUSR1) == 0 && sem_post(&ready) == 0);
    (void)sigwaitinfo(&wanted, NULL);
    _exit(argument != NULL ? 71 : 72);
}

static ssize_t write_slowly(void *cookie, const char *bytes, size_t count)
{
    (void)cookie, (void)bytes;
    (void)usleep(100000);
    return (ssize_t)count;
}

/* A stop makes these calls fail with EINTR. exit flushes the stream after the search for leaks, which
 * gives the threads time to show it. */
static void waiting_threads(void)
{
    FILE *slow = fopencookie(NULL, "w", (cookie_io_functions_t){NULL, write_slowly, NULL, NULL});
    REQUIRE(slow != NULL && fputs("text", slow) >= 0);
    start_threads(wait_for_events);
    start_threads(wait_for_signal);
    (void)usleep(50000);
}

static void *allocate_briefly(void *argument)
{
    for (size_t size = 0; size < 20000; size++) free(use(strdup("text")));
    return argument;
}

static void finished_threads(void)
{
    pthread_t all[6];
    for (int i = 0; i < 6; i++) REQUIRE(pthread_create(&all[i], NULL, allocate_briefly, NULL) == 0);
    for (int i = 0; i < 6; i++) REQUIRE(pthread_join(all[i], NULL) == 0);
}

/* glibc's record of the thread is still at the top. */
static void own_stack_used_again(void)
{
    enum { SIZE = 1 << 20, GUARD = 1 << 16 };
    char *memory = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_attr_t attributes;
    pthread_t thread;
    REQUIRE(mprotect(memory, GUARD, PROT_NONE) == 0 && pthread_attr_init(&attributes) == 0);
    REQUIRE(pthread_attr_setstack(&attributes, memory + GUARD, SIZE - GUARD) == 0);
    REQUIRE(pthread_create(&thread, &attributes, allocate_briefly, NULL) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
    *(void **)use(memory + GUARD) = malloc(10);
}

static void *give_own_frame(void *unused)
{
    (void)unused;
    return __builtin_frame_address(0);
}

/* glibc unmaps a stack that is too large to keep, and the program then gets the same addresses. */
static void mapped_over_old_stack(void)
{
    const size_t page = (size_t)getpagesize();
    pthread_attr_t attributes;
    pthread_t thread;
    void *frame = NULL;
    REQUIRE(pthread_attr_init(&attributes) == 0);
    REQUIRE(pthread_attr_setstacksize(&attributes, 64 << 20) == 0);
    REQUIRE(pthread_create(&thread, &attributes, give_own_frame, NULL) == 0);
    REQUIRE(pthread_join(thread, &frame) == 0);
    char *lowest = (char *)frame - (uintptr_t)frame % page;
    for (char *next = lowest; next < lowest + 4 * page; next += page) {
        void **mapped =
            mmap(next, page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        REQUIRE(mapped != MAP_FAILED);
        mapped[1] = malloc(10);
    }
}

static void *sleep_for_ever(void *argument)
{
    for (;;) (void)pause();
    return argument;
}

/* The process may end before the threads have begun. */
static void arguments_of_new_threads(void)
{
    pthread_t thread;
    for (int i = 0; i < 20; i++)
        REQUIRE(pthread_create(&thread, NULL, sleep_for_ever, malloc(10)) == 0);
}

static void hold_and_exit(int number)
{
    void *volatile local = malloc(10);  /* NOLINT(*-signal-handler,cert-*) */
    exit(local == NULL || number == 0); /* NOLINT(*-signal-handler,cert-*) */
}

NOT_INLINED static void exit_on_signal_stack(void)
{
    const struct sigaction action = {.sa_handler = hold_and_exit, .sa_flags = SA_ONSTACK};
    void *volatile local[512] = {malloc(10)};
    REQUIRE(sigaction(SIGUSR1, &action, NULL) == 0 && raise(SIGUSR1) == 0);
    free(local[0]);
}

/* The interrupted frames lie below the handler's, and are still live. */
static void signal_stack_in_a_frame(void)
{
    char bytes[65536];
    const stack_t stack = {.ss_sp = bytes, .ss_size = sizeof bytes};
    REQUIRE(sigaltstack(&stack, NULL) == 0);
    exit_on_signal_stack();
}

static void main_thread_ends_first(void)
{
    pthread_t thread;
    global = malloc(10);
    REQUIRE(pthread_create(&thread, NULL, allocate_briefly, NULL) == 0);
    pthread_exit(NULL);
}

static void exit_now(void) { exit(0); }

static void exit_from_coroutine(void)
{
    static ucontext_t caller, coroutine;
    void *volatile local = malloc(10);
    REQUIRE(getcontext(&coroutine) == 0);
    coroutine.uc_stack.ss_sp = malloc(coroutine.uc_stack.ss_size = 200000);
    makecontext(&coroutine, exit_now, 0);
    REQUIRE(swapcontext(&caller, &coroutine) == 0 && local != NULL);
}

static bool is_aligned_block(void *block, size_t alignment, size_t size)
{
    const bool good = (uintptr_t)use(block) % alignment == 0 && malloc_usable_size(block) >= size;
    memset(block, 1, malloc_usable_size(block));
    free(use(block));
    return good;
}

static void whole_family(void)
{
    const size_t page = (size_t)getpagesize();
    static volatile size_t odd = 24;
    void *block = NULL;
    for (size_t size = 1; size < 100; size++) {
        global = realloc(global, size);
        REQUIRE((uintptr_t)global % 16 == 0 && is_aligned_block(malloc(size), 16, size));
        REQUIRE(is_aligned_block(calloc(size, 1), 16, size));
        REQUIRE(is_aligned_block(aligned_alloc(2, size), 16, size));
    }
    REQUIRE(is_aligned_block(aligned_alloc(256, 256), 256, 256));
    REQUIRE(is_aligned_block(memalign(odd, 5), 32, 5));
    REQUIRE(is_aligned_block(reallocarray(NULL, 3, 5), 16, 15));
    REQUIRE(is_aligned_block(valloc(5), page, 5) && is_aligned_block(pvalloc(5), page, page));
    REQUIRE(posix_memalign(&block, odd, 5) == EINVAL && block == NULL);
    REQUIRE(posix_memalign(&block, 64, 5) == 0 && is_aligned_block(block, 64, 5));
    REQUIRE(malloc_usable_size(NULL) == 0);
    errno = EDOM;
    free(use(malloc(1)));
    REQUIRE(*(int *)use(&errno) == EDOM);
}

static void calloc_is_zero(void)
{
    for (size_t size = 1; size < 5000000; size = size * 3 + 1) {
        free(use(memset(malloc(size), 0xFF, size)));
        char *block = use(calloc(size, 1));
        REQUIRE(block[0] == 0 && memcmp(block, block + 1, size - 1) == 0);
        free(block);
    }
}

SCENES(SCENE(library_blocks), SCENE(library_state), SCENE(chain_from_global),
       SCENE(odd_sized_table), SCENE(middle), SCENE(empty_block), SCENE(main_thread_local),
       SCENE(far_into_large_block), SCENE(stack_at_exit), SCENE(thread_specific),
       SCENE(own_mapping), SCENE(unreadable_pages), SCENE(sleeping_threads), SCENE(busy_threads),
       SCENE(finished_threads), SCENE(main_thread_ends_first), SCENE(exit_from_coroutine),
       SCENE(whole_family), SCENE(calloc_is_zero), SCENE(register_at_exit), SCENE(guards_within),
       SCENE(shared_memory), SCENE(waiting_threads), SCENE(own_stack_used_again),
       SCENE(protected_pointers), SCENE(pages_left_out_of_fork), SCENE(looks_like_a_thread),
       SCENE(mapped_over_old_stack), SCENE(arguments_of_new_threads), SCENE(exit_on_signal_stack),
       SCENE(signal_stack_in_a_frame))
