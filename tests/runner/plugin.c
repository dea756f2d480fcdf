/* A shared library, to be loaded by dlopen or linked. */
#include "scenes.h"

#include <pthread.h>
#include <unistd.h>

void lose(void);
void hold(void);

static __thread void *volatile per_thread;
static void *own;

void lose(void) { use(malloc(24)); } /* @plugin */
void hold(void) { per_thread = malloc(10); }

static void allocate_in_fork(void) { free(use(malloc(10))); }

/* In a linked library this runs before the runner's own constructors. */
__attribute__((constructor)) static void start(void)
{
    REQUIRE(pthread_atfork(allocate_in_fork, allocate_in_fork, allocate_in_fork) == 0);
    own = use(malloc(12345));
}

__attribute__((destructor)) static void finish(void)
{
    free(own);
    REQUIRE(write(STDOUT_FILENO, "destructor\n", 11) == 11);
}
