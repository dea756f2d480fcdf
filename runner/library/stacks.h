/* Finds the dead parts of threads' stacks, where old pointers linger: what is below the stack
 * pointer, and all of a finished thread's stack, which glibc keeps for reuse.
 *
 * The list of mappings doesn't show where a stack is. Since glibc 2.42 its guard may lie within the
 * mapping, and neighbouring stacks then run together. So a stack is known by glibc's record of its
 * thread, which lies at its top. A stack that is not found counts as live, and can only hide a leak.
 *
 * These are for the job of threads_run_alone.
 */
#ifndef MYMALLOC_RUN_STACKS_H
#define MYMALLOC_RUN_STACKS_H

#include "range.h"

/* Notes the dead part of the main thread's stack. */
INTERNAL void stacks_note_main(struct range mapping);

/* Notes the dead parts of the stacks whose records are in a readable stretch of memory. Marks from
 * the one word of a finished thread that glibc still needs. */
INTERNAL void stacks_note_within(struct range words);

/* The lowest dead part noted so far that ends above an address; all zero if there is none. */
INTERNAL struct range stacks_next_dead(uintptr_t from);

#endif
