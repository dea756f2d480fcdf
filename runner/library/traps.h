/* Our signal handler. A guard's fault is reported, and the program goes on. Any other signal goes to
 * the program's own handler, or else ends the process. */
#ifndef MYMALLOC_RUN_TRAPS_H
#define MYMALLOC_RUN_TRAPS_H

#include "range.h"

/* Installs it. Call it once. */
INTERNAL void traps_start(void);

#endif
