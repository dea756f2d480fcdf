/* The functions that take the place of the C and C++ libraries' allocators. */
#ifndef MYMALLOC_RUN_INTERCEPT_H
#define MYMALLOC_RUN_INTERCEPT_H

#include "../os/os.h"

/* The malloc family, under the C library's names: those that glibc's manual asks of a replacement, and
 * C23's two. */

/* Makes the C library's own table of symbols lead to ours, for whoever looks there first. */
INTERNAL void malloc_redirect(void);

/* C++'s operators new and delete, so that a block's tag says which of them made it.
 *
 * If the program or a library that it starts with replaces any of them, ours only pass their calls
 * on. The standard ones then call the program's, as they would without us.
 */

/* Finds out whose they are, unless a call has done so. Call it before the program can load more. */
INTERNAL void operators_start(void);

#endif
