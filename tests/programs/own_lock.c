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

int main(int argc, char **argv)
{
    alarm(20);
    free(unseen(malloc(1)));
    CHECK(argc == 2 && signal(SIGTERM, quit) != SIG_ERR);
    if (strcmp(argv[1], "crash") == 0) {
        take_mutex();
        scribble(NULL, 0, 0, 1);
    }
    signal_to_come = SIGTERM;
    free(unseen(malloc(1)));
    return 1;
}
