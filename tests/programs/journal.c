/* A shared library for processes.c. It opens its file under a mutex, which its fork handlers take. */
#include <pthread.h>
#include <stdio.h>

void journal_write(void);

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void lock(void) { (void)pthread_mutex_lock(&mutex); }
static void unlock(void) { (void)pthread_mutex_unlock(&mutex); }

__attribute__((constructor)) static void start(void) { (void)pthread_atfork(lock, unlock, unlock); }

void journal_write(void)
{
    lock();
    FILE *file = fopen("/dev/null", "w");
    if (file != NULL) (void)fclose(file);
    unlock();
}
