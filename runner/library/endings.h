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
#ifndef MYMALLOC_RUN_ENDINGS_H
#define MYMALLOC_RUN_ENDINGS_H

#include "range.h"

#include <signal.h>

/* Call it once, when the C library may be called. */
INTERNAL void endings_start(void);

/* For the child of a fork. */
INTERNAL void endings_after_fork(void);

/* These two are for a signal's handler, and the process dies of the signal when that returns. */
INTERNAL void endings_stop(int number, ucontext_t *context);
INTERNAL void endings_crash(int number, ucontext_t *context, uint32_t stack, const char *words);

#endif
