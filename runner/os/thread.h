/* Where each thread's stacks are.
 *
 * The runner gives every thread a signal stack, so that it can report a stack overflow. It prints
 * its reports there too, since the program's own stack may be tiny, as in a coroutine.
 */
#ifndef MYMALLOC_RUN_THREAD_H
#define MYMALLOC_RUN_THREAD_H

#include "os.h"

/* Each thread has one among its thread-local variables. A range that is not known is all zero. */
struct thread_record {
    uintptr_t magic;    /* see thread_is_record */
    struct range stack; /* known only if glibc mapped it for pthread_create */
    struct range signal_stack;
    void *argument; /* of pthread_create: it stays reachable for as long as the thread runs */
    bool came_from_handler; /* call_on_signal_stack was called on a signal stack of the program's */
};

INTERNAL struct thread_record *thread_own_record(void);

/* Whether a record that the runner has set up lies at an address. A thread from a bare clone has
 * none, and glibc may unmap a finished thread's or clear it for a new thread. */
INTERNAL bool thread_is_record(uintptr_t address);

/* Gives the main thread its signal stack. Call it once, before the functions below. */
INTERNAL void thread_start_main(void);

/* Maps a signal stack for a thread whose own stack has `size` bytes. All zero if that fails. */
INTERNAL struct range thread_map_signal_stack(size_t size);
INTERNAL void thread_unmap_signal_stack(struct range stack);

/* Call it first in a new thread. `stack_size` is 0 if the program supplied the stack. The signal
 * stack is unmapped as the thread ends. */
INTERNAL void thread_start(struct range signal_stack, size_t stack_size, void *argument);

/* Calls `job` on this thread's signal stack, or in place if it is there already or has none. The
 * compiler's unwinder can follow the call. */
INTERNAL void call_on_signal_stack(void (*job)(void *), void *argument);

/* Returns the record of one of the last threads to finish, if its stack is still mapped; or NULL.
 * glibc keeps such stacks for reuse. Call it while no other thread runs. */
enum { THREAD_MOST_FINISHED = 1024 };
INTERNAL struct thread_record *thread_finished_at(size_t index);

#endif
