/* A hosted program whose MYMALLOC_LOCK is a mutex of its own, which can't be taken twice. */
#include <pthread.h>
#include <signal.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static volatile sig_atomic_t signal_to_come;

static void take_mutex(void)
{
    (void)pthread_mutex_lock(&mutex);
    if (signal_to_come != 0) (void)raise(signal_to_come);
}

#define MYMALLOC_LOCK() take_mutex()
#define MYMALLOC_UNLOCK() (void)pthread_mutex_unlock(&mutex)
#include "../../mymalloc.c" // NOLINT(bugprone-suspicious-include)

#include "../support/check.h"

static void quit(int number)
{
    exit(number != SIGTERM); // NOLINT(bugprone-signal-handler,cert-sig30-c)
}

/* Under MYMALLOC_REPLACE the pool's memory comes from malloc, which takes the mutex too. */
static int use_pool(void)
{
    mymalloc_on_error(record_report);
    const size_t blocks = mymalloc_stats().live_blocks;
    create_pool(2500);
    create_pool(2500);
    char *first = my_malloc(500), *second = my_malloc(2000);
    CHECK(first != NULL && second == first + 500 && mymalloc_stats().live_bytes > 2500);
    my_free(first);
    my_free(second);
    CHECK(my_malloc(2500) == first);
    free_pool();
    return reports != 0 || mymalloc_stats().live_blocks != blocks;
}

int main(int argc, char **argv)
{
    alarm(20);
    free(unseen(malloc(1)));
    CHECK(argc == 2 && signal(SIGTERM, quit) != SIG_ERR);
    if (strcmp(argv[1], "pool") == 0) return use_pool();
    if (strcmp(argv[1], "crash") == 0) {
        take_mutex();
        scribble(NULL, 0, 0, 1);
    }
    signal_to_come = SIGTERM;
    free(unseen(malloc(1)));
    return 1;
}
