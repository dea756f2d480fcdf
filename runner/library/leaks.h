/* Reports the leaks as the process ends. Call these with no lock held. */
#ifndef MYMALLOC_RUN_LEAKS_H
#define MYMALLOC_RUN_LEAKS_H

#include "range.h"

#include <signal.h>

struct options;

/* Call it once the options are read. The pointer is kept. */
INTERNAL void leaks_start(const struct options *options);

/* Prints the owners, those that lose most first, and then the blocks that are lost through them.
 * True if there was a leak, or if they could not be checked. `interrupted` is the context of the
 * signal that is ending the process, or NULL. */
INTERNAL bool leaks_report(const ucontext_t *interrupted);

/* Prints the lines that stats=1 has only under the runner. */
INTERNAL void leaks_print_totals(const ucontext_t *interrupted);

#endif
