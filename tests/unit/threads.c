/* The built-in lock, for malloc, the pool and jalloc. */
#include "../../jalloc/jalloc.h"
#include "../support/check.h"

#include <pthread.h>
#include <stdatomic.h>

enum { THREADS = 4, ROUNDS = 5000 };

#ifndef BUILT_BY_TCC /* the library, which then has no handlers for fork */
#define BUILT_BY_TCC 0
#endif

static atomic_int handled;
static atomic_bool stop;

static void counting_handler(const struct mymalloc_error *error)
{
    handled += error->kind == MYMALLOC_FOREIGN;
    free(malloc(1));
}

static void *work(void *argument)
{
    const int mark = *(const int *)argument;
    for (int i = 0; i < ROUNDS; i++) {
        const size_t size = 1 + (size_t)(i * 7 + mark) % 60;
        void *a = memset(malloc(size), mark, size), *b = memset(my_malloc((int)size), mark, size);
        void *c = memset(jalloc((unsigned)size), mark, size);
        a = realloc(a, size + 40);
        if (i % 100 == 0) free(unseen(argument));
        if (i % 100 == 1) CHECK(EQUAL(mymalloc_check(), 0) && mymalloc_stats().live_blocks > 0);
        CHECK(holds(a, mark, size) && holds(b, mark, size) && holds(c, mark, size));
        free(a);
        my_free(b);
        jfree(c);
    }
    return NULL;
}

static void threads_share_the_heaps(void)
{
    pthread_t threads[THREADS];
    int marks[THREADS];
    mymalloc_on_error(counting_handler);
    create_pool(1000);
    for (int i = 0; i < THREADS; i++) {
        marks[i] = i + 1;
        CHECK(EQUAL(pthread_create(&threads[i], NULL, work, &marks[i]), 0));
    }
    for (int i = 0; i < THREADS; i++) CHECK(EQUAL(pthread_join(threads[i], NULL), 0));
    CHECK(EQUAL(handled, THREADS * ROUNDS / 100) && heap_is_whole() && my_malloc(1000) != NULL);
    free_pool();
}

static void *misuse(void *argument)
{
    for (int i = 0; i < ROUNDS; i++) myfree(argument, "threads.c", i % 50);
    return NULL;
}

static void threads_may_print_reports_at_once(void)
{
    pthread_t threads[THREADS];
    mymalloc_on_error(NULL);
    CHECK(freopen("/dev/null", "w", stderr) != NULL);
    for (int i = 0; i < THREADS; i++)
        CHECK(EQUAL(pthread_create(&threads[i], NULL, misuse, threads), 0));
    for (int i = 0; i < THREADS; i++) CHECK(EQUAL(pthread_join(threads[i], NULL), 0));
    CHECK(EQUAL(mymalloc_stats().errors, (size_t)THREADS * ROUNDS));
}

static void *keep_allocating(void *argument)
{
    while (!stop) {
        free(malloc(100));
        jfree(jalloc(100));
    }
    return argument;
}

static void child_of_fork_can_allocate(void)
{
    pthread_t thread;
    CHECK(EQUAL(pthread_create(&thread, NULL, keep_allocating, NULL), 0));
    for (int i = 0; i < 100; i++) {
        int status = 1;
        if (fork() == 0) {
            alarm(20);
            _exit(malloc(10) == NULL || jalloc(10) == NULL || mymalloc_check() != 0);
        }
        CHECK(wait(&status) > 0 && EQUAL(status, 0));
    }
    stop = true;
    CHECK(EQUAL(pthread_join(thread, NULL), 0));
}

int main(void)
{
    RUN(threads_share_the_heaps);
    RUN(threads_may_print_reports_at_once);
    RUN_IF(!BUILT_BY_TCC, child_of_fork_can_allocate);
    return failed_cases;
}
