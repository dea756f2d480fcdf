/* Has a function run when the process is about to die of a fault or of abort. Hosted builds only. */
#ifndef MYMALLOC_CRASH_H
#define MYMALLOC_CRASH_H

#include "config.h"

#if MYMALLOC_HOSTED

/* Takes each such signal that the program has no handler for. After `last_words`, the process still
 * dies of it. A handler that the program installs later takes the place of ours. */
INTERNAL void crash_watch(void (*last_words)(void));

/* Gives back the signals that are still ours, before our code is unloaded or calls abort itself. */
INTERNAL void crash_stop_watching(void);

#endif

#endif
