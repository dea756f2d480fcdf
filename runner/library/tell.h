/* Sends the faults that calls and guards find to the library, which counts repeats, draws map= and
 * obeys abort=1. Adds the words that only the runner needs. Call these with no lock held. */
#ifndef MYMALLOC_RUN_TELL_H
#define MYMALLOC_RUN_TELL_H

#include "origins.h"

#define ANY_SIZE SIZE_MAX

/* What a call that frees a block says of it, and where that call is. */
struct claim {
    size_t size;     /* or ANY_SIZE */
    uint32_t origin; /* the manner that goes with this call, and the call's own stack */
};

/* Call it once, first. */
INTERNAL void tell_start(void);

/* Does nothing if the kind is 0. The places in `*error` are stacks. A request that the system refused
 * has no heap_size. */
INTERNAL void tell_error(struct mymalloc_error *error, uint32_t stack);

/* The same for a fault that no call found. It is put down to the block's own stack. */
INTERNAL void tell_damage(struct mymalloc_error *error);

/* Of a pointer that is `offset` bytes into a block. `function` is NULL but for realloc. */
INTERNAL void tell_mismatch(struct facts block, struct claim claim, ptrdiff_t offset,
                            const char *function);

/* Fills in the counts of misuses and failed requests. */
INTERNAL void tell_counts(struct mymalloc_stats *stats);

#endif
