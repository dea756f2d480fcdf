/* Linked into a benchmark, this makes it a program that has had a second thread. */
#include <pthread.h>
#include <stdlib.h>

static void *do_nothing(void *argument) { return argument; }

__attribute__((constructor)) static void have_a_thread(void)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, do_nothing, NULL) != 0 || pthread_join(thread, NULL) != 0)
        abort();
}
