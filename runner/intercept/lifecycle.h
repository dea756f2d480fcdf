/* The start and end of a process, fork, and signals. */
#ifndef MYMALLOC_RUN_LIFECYCLE_H
#define MYMALLOC_RUN_LIFECYCLE_H

#include "../os/os.h"

#include <signal.h>

/* Sets the runner up. Other libraries may allocate before our constructor runs, so the first call does
 * it. pthread_create allocates, so there is only one thread then. */

/* Sets it up if need be, and says whether this process is checked. Keeps errno. */
INTERNAL bool startup_is_checked(void);

/* The same, and then as unwind_call. 0 in a process that is not checked. */
INTERNAL uint32_t startup_find_stack(const void *returns_to, const void *own_frame);

/* In an exported function: the stack that called it. */
#define CALLING_STACK() startup_find_stack(__builtin_return_address(0), __builtin_frame_address(0))

/* Puts a handler of ours in the place of the program's disposition, and hides that from it.
 *
 * Ours stands in for the default action of the signals that end a program. For SIGSEGV it also
 * stands in for a handler, since a guard's fault is not for the program. sigaction, signal and their
 * like are exported, and give back what the program set.
 */

typedef void signals_handler(int number, siginfo_t *info, void *context);

/* Call it once. Until then the exported functions only pass their calls on. */
INTERNAL void signals_start(signals_handler *handler);

/* Call it in the child of a fork. */
INTERNAL void signals_after_fork(void);

/* False in the child of a vfork or a bare clone, whose memory may be its parent's. */
INTERNAL bool signals_is_own_process(void);

/* Whether a signal is a request to stop, and not a crash. */
INTERNAL bool signals_is_request(int number);

/* The rest are for our handler. */

/* Calls the program's own handler. False if it has none. */
INTERNAL bool signals_pass_on(int number, siginfo_t *info, void *context);

/* The process dies of the signal as the handler returns. */
INTERNAL void signals_die(int number, ucontext_t *context);

/* The signal comes again in a moment. False if that can't be arranged. */
INTERNAL bool signals_put_off(int number);

/* Lets this thread take a signal that it has blocked, until the handler returns. */
INTERNAL void signals_unblock(int number);

/* Our signal handler. A guard's fault is reported, and the program goes on. Any other signal goes to
 * the program's own handler, or else ends the process. */

/* Installs it. Call it once. */
INTERNAL void signal_handler_install(void);

/* What is reported as a process ends.
 *
 *                               where   stray writes   leaks, stats=1, map=   exitcode=
 *     exit                               yes            yes                    yes
 *     _exit, quick_exit                  yes                                   yes
 *     SIGINT, SIGTERM                    yes            yes
 *     a crash, abort            yes      yes
 *
 * If a signal comes in the middle of one of our calls, a heap may be half changed. SIGINT and SIGTERM
 * then wait, and the other endings say nothing of the heap.
 */

/* Call it once, when the C library may be called. */
INTERNAL void exit_checks_start(void);

/* For the child of a fork. */
INTERNAL void exit_checks_after_fork(void);

/* These two are for a signal's handler, and the process dies of the signal when that returns. */
INTERNAL void exit_on_signal(int number, ucontext_t *context);
INTERNAL void exit_on_crash(int number, ucontext_t *context, uint32_t stack, const char *words);

/* fork waits for every lock, so that the child gets heaps that no thread is halfway through. The child
 * then answers only for what it does itself.
 *
 * The program's own handlers may allocate, or wait for a thread that is allocating. So ours must be
 * the last before a fork and the first after it, which they are if they are registered first.
 */

/* Registers them, unless a call of pthread_atfork has done so. */
INTERNAL void forks_start(void);

#endif
