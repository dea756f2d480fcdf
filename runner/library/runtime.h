/* The blocks that the C and C++ libraries hold for themselves. They are no concern of the
 * program's, so leaks=all leaves them out. */
#ifndef MYMALLOC_RUN_RUNTIME_H
#define MYMALLOC_RUN_RUNTIME_H

#include "range.h"

/* Has the libraries free them. They can do little afterwards, so the process must be ending, with
 * no other thread, and not in the middle of one of their functions. */
INTERNAL void runtime_free_own_blocks(void);

/* For when that can't be done: visits the buffers that stdio has allocated for its streams. */
INTERNAL void runtime_visit_buffers(void (*visit)(uintptr_t buffer));

#endif
