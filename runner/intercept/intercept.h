/* Sets up the functions that take the place of the C and C++ libraries' own. */
#ifndef MYMALLOC_RUN_INTERCEPT_H
#define MYMALLOC_RUN_INTERCEPT_H

#include "../os/os.h"

/* Makes the C library's own table of symbols lead to our malloc family, for whoever looks there first. */
INTERNAL void malloc_redirect(void);

/* Decides whether we serve operators new and delete, or pass their calls on. If no C++ code is loaded
 * yet, their first call decides. */
INTERNAL void operators_start(void);

/* Looks again for the operators that calls are passed to, since their library may be gone. */
INTERNAL void operators_after_dlclose(void);

/* Finds the C library's read, write and their relatives, so that no signal handler has to. */
INTERNAL void io_start(void);

#endif
