/* Where each thread's stacks are.
 *
 * The runner gives every thread a signal stack, so that it can report a stack overflow. It prints
 * its reports there too, since the program's own stack may be tiny, as in a coroutine.
 */
#ifndef MYMALLOC_RUN_THREAD_H
#define MYMALLOC_RUN_THREAD_H

#include "os.h"

#include <pthread.h>

/* A signal stack costs two of a process's 65,530 mappings, so only this many threads at once have a
 * record. The others run as they would without the runner. */
enum { MOST_THREADS = 1024 };

/* What a thread was created to do. Only one of the two routines is given. */
struct thread_job {
    void *(*routine)(void *);
    int (*c11_routine)(void *);
    void *argument;
};

/* A running thread. A range that is not known is all zero. */
struct thread_record {
    bool is_taken;
    bool came_from_handler; /* call_on_signal_stack was called on a signal stack of the program's */
    struct thread_job job;
    size_t stack_size;         /* 0 unless glibc maps the stack */
    struct range stack;        /* known only if glibc mapped it */
    struct range signal_stack; /* it may stay mapped for the record's next thread */
};

/* What a thread leaves at the top of its stack as it ends. glibc keeps such stacks for reuse. */
struct finished_thread {
    uintptr_t magic; /* wrong once glibc has reused or unmapped the stack */
    struct range stack;
    uintptr_t dtv_slot; /* see cpu_dtv_slot */
};

/* Gives the main thread its record. Call it once, before the functions below. */
INTERNAL void thread_start_main(void);

/* Takes a record for a thread that is about to be created, or returns NULL. Pass it to thread_run
 * in the new thread, or else to thread_release. */
INTERNAL struct thread_record *thread_reserve(const pthread_attr_t *attributes,
                                              struct thread_job job);
INTERNAL void *thread_run(void *record);
INTERNAL void thread_release(struct thread_record *record);

/* In the child of a fork, releases the records of the threads that are gone. */
INTERNAL void thread_after_fork(void);

/* Calls `job` on this thread's signal stack, or in place if it is there already or has none. The
 * compiler's unwinder can follow the call. */
INTERNAL void call_on_signal_stack(void (*job)(void *), void *argument);

/* Whether this thread came to its signal stack from a signal stack of the program's. */
INTERNAL bool thread_came_from_handler(void);

/* For the leak search, while no other thread runs. An index is below MOST_THREADS.
 * thread_take_finished returns each of the last threads to finish once, and otherwise NULL. */
INTERNAL const struct thread_record *thread_record_at(size_t index);
INTERNAL const struct finished_thread *thread_take_finished(size_t index);

#endif
