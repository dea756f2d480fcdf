/* A lock that is nearly always free: taking it is one atomic step, and leaving it a plain store.
 *
 * Its holder may take it again, so a signal handler that calls malloc or exit doesn't hang. All
 * zero is a free lock. These keep errno.
 */
#ifndef MYMALLOC_RUN_SPIN_H
#define MYMALLOC_RUN_SPIN_H

#include "range.h"

struct spin {
    const void *holder; /* stands for a thread, or is NULL */
    unsigned extra;     /* how many more times that thread has taken it */
};

INTERNAL void spin_lock(struct spin *spin);
INTERNAL void spin_unlock(struct spin *spin);

/* Takes it only if nobody has it, and says whether it did. */
INTERNAL bool spin_try(struct spin *spin);

/* Whether this thread holds it. */
INTERNAL bool spin_is_mine(const struct spin *spin);

#endif
