/* Marks every block that the program can still reach.
 *
 * The roots are the threads' registers and all memory that the process has written: globals,
 * stacks, thread-local variables, and what it has mapped for itself. Left out are the heaps, our own
 * tables, and the dead parts of stacks.
 */
#ifndef MYMALLOC_RUN_ROOTS_H
#define MYMALLOC_RUN_ROOTS_H

#include "range.h"

#include <signal.h>

/* Notes the registers and stack of the thread that is ending the process: as they were at its call
 * of exit, or as `interrupted` has them if that is not NULL. It asks the loader, so it must come
 * before any lock is taken. */
INTERNAL void roots_note_ending(const ucontext_t *interrupted);

/* Whether that thread is in a signal handler, and so perhaps in the middle of any function. */
INTERNAL bool roots_ending_is_in_handler(void);

/* After that, and marks_start. Returns why it can't be done, or NULL. */
INTERNAL const char *roots_mark(void);

#endif
