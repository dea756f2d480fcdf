/* busy_threads N: 8 million pairs of free and malloc, of 16 to 271 bytes, shared among N threads.
 * The threads are spread over two cores. If another program holds one of them, contention doesn't
 * show. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>

enum { PAIRS = 8000000, SLOTS = 1024, MOST_THREADS = 64 };

static long threads;

static void *churn(void *argument)
{
    const unsigned number = *(const unsigned *)argument;
    char *slots[SLOTS] = {0};
    uint32_t state = 1 + number;
    cpu_set_t core;
    CPU_ZERO(&core);
    CPU_SET(number % 2, &core);
    (void)sched_setaffinity(0, sizeof core, &core);
    for (long left = PAIRS / threads; left > 0; left--) {
        state = state * 1664525 + 1013904223;
        char **slot = &slots[state >> 22];
        free(*slot);
        *slot = malloc(16 + (state >> 12 & 255));
        **slot = 1;
    }
    for (int i = 0; i < SLOTS; i++) free(slots[i]);
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t running[MOST_THREADS];
    unsigned numbers[MOST_THREADS];
    const long count = threads = argc == 2 ? strtol(argv[1], NULL, 10) : 0;
    if (count < 1 || count > MOST_THREADS) return 2;
    for (unsigned i = 0; i < count; i++) {
        numbers[i] = i;
        if (pthread_create(&running[i], NULL, churn, &numbers[i]) != 0) return 1;
    }
    for (unsigned i = 0; i < count; i++) (void)pthread_join(running[i], NULL);
    return 0;
}
