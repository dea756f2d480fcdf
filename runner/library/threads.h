/* The process's threads, as the search for leaks needs them.
 *
 * The others are stopped and their registers read, as a debugger does it. Unlike a signal, that
 * works whatever a thread has blocked, and its sleep or read carries on afterwards.
 */
#ifndef MYMALLOC_RUN_THREADS_H
#define MYMALLOC_RUN_THREADS_H

#include "range.h"

#include <sys/types.h>

/* An address that is not known is 0. */
struct thread {
    struct thread *next;
    pid_t id;
    int signal;             /* one that came as it stopped, and that it is still owed */
    uintptr_t stack_in_use; /* the stack is dead below this */
    uintptr_t locals_word;  /* see machine.h */
};

/* Whether the calling thread is the only one. False if that can't be found out. */
INTERNAL bool threads_is_alone(void);

/* Runs `job` while no other thread runs, and after marking from their registers. Returns why that
 * can't be done, or else what the job returns. `stack_in_use` is the caller's. Use it once. */
INTERNAL const char *threads_run_alone(const char *(*job)(void), uintptr_t stack_in_use);

/* For that job: the list of threads, the caller's first. */
INTERNAL const struct thread *threads_first(void);

#endif
