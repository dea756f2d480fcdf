/* C++'s operators new and delete, so that a block's origin says which of them made it.
 *
 * If the program or a library that it starts with replaces any of them, ours only pass their calls
 * on. The standard ones then call the program's, as they would without us.
 */
#ifndef MYMALLOC_RUN_OPERATORS_H
#define MYMALLOC_RUN_OPERATORS_H

#include "range.h"

/* Finds out whose they are, unless a call has done so. Call it before the program can load more. */
INTERNAL void operators_start(void);

#endif
