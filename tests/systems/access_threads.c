/* MYMALLOC_CHECK_ACCESS among threads, with a signal handler that uses a block too. Each thread
 * reads past a block a known number of times, and exactly those reads must be reported. */
#define _XOPEN_SOURCE 700
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/time.h>

enum { THREADS = 4, ROUNDS = 40000, BAD_EVERY = 100, KEPT = 32 };

static atomic_int bad_reads, other_reports;
static volatile char *steady[KEPT];

static void count_report(const struct mymalloc_error *error)
{
    const int is_planted = error->kind == MYMALLOC_BAD_READ && error->offset == (long)error->size;
    atomic_fetch_add(is_planted ? &bad_reads : &other_reports, 1);
}

static void on_timer(int number)
{
    for (int i = 0; i < KEPT; i++) (void)steady[i][number % 8];
}

static void *work(void *unused)
{
    char *blocks[KEPT] = {NULL};
    for (size_t i = 0; i < ROUNDS; i++) {
        const size_t size = 1 + i * 37 % 150;
        char **block = &blocks[i * 5 % KEPT];
        *block = memset(realloc(*block, size), 1, size);
        for (int j = 0; j < KEPT; j++)
            if (blocks[j] != NULL) blocks[j][0]++;
        if (i % BAD_EVERY == 0) (void)((volatile char *)*block)[size];
    }
    for (int j = 0; j < KEPT; j++) free(blocks[j]);
    return unused;
}

int main(void)
{
    struct sigaction action = {.sa_handler = on_timer, .sa_flags = SA_RESTART};
    struct itimerval often = {{0, 100}, {0, 100}}, never = {{0, 0}, {0, 0}};
    pthread_t threads[THREADS];
    mymalloc_on_error(count_report);
    for (int i = 0; i < KEPT; i++) mymalloc_keep((const void *)(steady[i] = calloc(8, 1)));
    if (sigaction(SIGALRM, &action, NULL) != 0 || setitimer(ITIMER_REAL, &often, NULL) != 0)
        return 2;
    for (int i = 0; i < THREADS; i++)
        if (pthread_create(&threads[i], NULL, work, NULL) != 0) return 2;
    for (int i = 0; i < THREADS; i++) (void)pthread_join(threads[i], NULL);
    (void)setitimer(ITIMER_REAL, &never, NULL);
    printf("%d bad reads, %d other reports\n", bad_reads, other_reports);
    return bad_reads != THREADS * ROUNDS / BAD_EVERY || other_reports != 0;
}
