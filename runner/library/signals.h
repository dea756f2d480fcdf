/* Puts a handler of ours in the place of the program's disposition, and hides that from it.
 *
 * Ours stands in for the default action of the signals that end a program. For SIGSEGV it also
 * stands in for a handler, since a guard's fault is not for the program. sigaction, signal and their
 * like are exported, and give back what the program set.
 */
#ifndef MYMALLOC_RUN_SIGNALS_H
#define MYMALLOC_RUN_SIGNALS_H

#include "range.h"

#include <signal.h>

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

#endif
