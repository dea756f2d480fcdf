/* Programs that lose blocks. Each scene prints how many bytes it loses. */
#include "scenes.h"

#include <pthread.h>
#include <sys/mman.h>
#include <threads.h>
#include <unistd.h>

struct node {
    struct node *next;
    char *name;
};

static void *volatile global;

static void expect(size_t bytes) { REQUIRE(printf("%zu\n", bytes) > 0); }

NOT_INLINED static void *xmalloc(size_t size) { return use(malloc(size)); /* @wrapper */ }

static void through_wrapper(void)
{
    global = xmalloc(100);
    use(xmalloc(10)); /* @wrapped */
    free(xmalloc(20));
    expect(10);
}

static void several_sizes(void)
{
    for (int i = 0; i < 3; i++) use(malloc(10)); /* @thirty */
    use(calloc(50, 10));                         /* @largest */
    use(realloc(use(malloc(1)), 70));            /* @resized */
    expect(600);
}

/* The second time round, the callers are found without the unwinder. */
static void from_library(void)
{
    FILE *stream = tmpfile();
    size_t lost = 0;
    REQUIRE(fputs("one\ntwo\n", stream) >= 0 && fseek(stream, 0, SEEK_SET) == 0);
    for (size_t left = 2; left > 0; left--) {
        char *line = NULL;
        size_t size = 0;
        REQUIRE(getline(&line, &size, stream) == 4); /* @getline */
        REQUIRE(asprintf(&line, "%9zu", left) == 9); /* @asprintf */
        use(strdup(use(line)));                      /* @strdup */
        lost += size + 20;
    }
    REQUIRE(fclose(stream) == 0);
    expect(lost);
}

NOT_INLINED static void with_array(size_t length)
{
    char array[length];
    use(array);
    use(xmalloc(1)); /* @varying */
}

static void varying_frames(void)
{
    for (size_t length = 1; length <= 1000; length++) with_array(length); /* @varied */
    expect(1000);
}

NOT_INLINED static struct node *make_list(int length)
{
    struct node *list = NULL;
    while (length-- > 0) {
        struct node *node = malloc(sizeof *node);
        *node = (struct node){list, strdup("seven..")};
        list = node;
    }
    return use(list);
}

static void ring(void)
{
    struct node *list = make_list(3);
    list->next->next->next = list;
    use(list);
    expect(3 * (sizeof *list + 8));
}

/* The buffer of standard output then lies over the freed nodes, which pointed to the names. */
static void names_of_freed_nodes(void)
{
    for (struct node *node = make_list(1000), *next = NULL; node != NULL; node = next) {
        next = node->next;
        free(node);
    }
    expect(8000);
}

/* So does the room that realloc adds. */
static void under_a_grown_block(void)
{
    global = malloc(8);
    void *volatile *table = malloc(2000);
    for (size_t i = 0; i < 100; i++) table[i + 4] = malloc(40);
    free((void *)table);
    global = realloc(global, 1500);
    expect(4000);
}

static void just_past_the_end(void)
{
    global = (char *)use(malloc(20)) + 20;
    expect(20);
}

static void *lose_argument(void *argument)
{
    static __thread void *volatile per_thread;
    void *volatile local = malloc(100);
    per_thread = malloc(1000);
    return use(local != per_thread ? NULL : argument);
}

static void in_finished_thread(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, lose_argument, malloc(10)) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
    expect(1110);
}

static int lose_in_c11(void *argument) { return lose_argument(argument) != NULL; }

static void in_finished_c11_thread(void)
{
    thrd_t thread;
    REQUIRE(thrd_create(&thread, lose_in_c11, malloc(10)) == thrd_success);
    REQUIRE(thrd_join(thread, NULL) == thrd_success);
    expect(1110);
}

static void *sleep_for_ever(void *argument)
{
    (void)pause();
    return argument;
}

static void beside_running_thread(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, sleep_for_ever, NULL) == 0);
    use(malloc(33));
    expect(33);
}

enum { THREADS = 4 };
static pthread_barrier_t together;

/* Makes this thread's stack as glibc 2.42 does on Linux 6.13 and later: the guard is inside the mapping,
 * which runs on into the next stack. An older Linux refuses, and the stack then stays as it is. */
static void move_guard_inside(void)
{
    enum { GUARD_INSTALL = 102 };
    pthread_attr_t attributes;
    void *lowest = NULL;
    size_t size = 0, guard = 0;
    REQUIRE(pthread_getattr_np(pthread_self(), &attributes) == 0);
    REQUIRE(pthread_attr_getstack(&attributes, &lowest, &size) == 0);
    REQUIRE(pthread_attr_getguardsize(&attributes, &guard) == 0);
    REQUIRE(pthread_attr_destroy(&attributes) == 0);
    if (madvise((char *)lowest - guard, guard, GUARD_INSTALL) == 0)
        REQUIRE(mprotect((char *)lowest - guard, guard, PROT_READ | PROT_WRITE) == 0);
}

/* The pointer stays far below the frames of later calls. */
NOT_INLINED static void lose_deep_in_stack(size_t size)
{
    void *volatile deep[4096];
    deep[0] = malloc(size);
    use(deep[0]);
    free(use(malloc(1))); /* so that no register keeps the other */
}

static void *lose_on_guarded_stack(void *stays)
{
    move_guard_inside();
    lose_deep_in_stack(100);
    (void)pthread_barrier_wait(&together);
    return stays != NULL ? sleep_for_ever(NULL) : NULL;
}

static void start_together(void *(*routine)(void *), pthread_t threads[THREADS], void *argument)
{
    REQUIRE(pthread_barrier_init(&together, NULL, THREADS + 1) == 0);
    for (int i = 0; i < THREADS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, routine, argument) == 0);
    (void)pthread_barrier_wait(&together);
}

static void on_guarded_stacks(void)
{
    pthread_t threads[THREADS];
    start_together(lose_on_guarded_stack, threads, NULL);
    for (int i = 0; i < THREADS; i++) REQUIRE(pthread_join(threads[i], NULL) == 0);
    expect(THREADS * 100);
}

static void below_running_threads(void)
{
    pthread_t threads[THREADS];
    start_together(lose_on_guarded_stack, threads, &together);
    expect(THREADS * 100);
}

/* Two chains run through every thread's heap, and through blocks with pages of their own. */
static void *lengthen_chains(void *chains)
{
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
    for (int i = 0; i < 2000; i++) {
        void **node = calloc(1, i < 2 ? 40000000 : 50), **chain = (void **)chains + i % 2;
        REQUIRE(pthread_mutex_lock(&turn) == 0);
        node[5] = *chain;
        *chain = node + 1;
        REQUIRE(pthread_mutex_unlock(&turn) == 0);
    }
    (void)pthread_barrier_wait(&together);
    return NULL;
}

static void in_many_threads(void)
{
    static void *chains[2];
    pthread_t threads[THREADS];
    start_together(lengthen_chains, threads, chains);
    for (int i = 0; i < THREADS; i++) REQUIRE(pthread_join(threads[i], NULL) == 0);
    chains[1] = NULL;
    expect(THREADS * (40000000 + 999 * 50));
}

SCENES(SCENE(through_wrapper), SCENE(several_sizes), SCENE(from_library), SCENE(varying_frames),
       SCENE(ring), SCENE(names_of_freed_nodes), SCENE(under_a_grown_block),
       SCENE(just_past_the_end), SCENE(in_finished_thread), SCENE(beside_running_thread),
       SCENE(on_guarded_stacks), SCENE(below_running_threads), SCENE(in_many_threads),
       SCENE(in_finished_c11_thread))
