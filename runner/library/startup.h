/* Sets the runner up. Other libraries may allocate before our constructor runs, so the first call does
 * it. pthread_create allocates, so there is only one thread then. */
#ifndef MYMALLOC_RUN_STARTUP_H
#define MYMALLOC_RUN_STARTUP_H

#include "range.h"

/* Sets it up if need be, and says whether this process is judged. Keeps errno. */
INTERNAL bool startup_is_judged(void);

/* The same, and then as callers_find. 0 in a process that is not judged. */
INTERNAL uint32_t startup_find_stack(const void *returns_to, const void *own_frame);

/* In an exported function: the stack that called it. */
#define CALLING_STACK() startup_find_stack(__builtin_return_address(0), __builtin_frame_address(0))

#endif
