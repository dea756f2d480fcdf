/* Says why a call failed, once it has, and mends what it can. Each function fills in a whole report,
 * whose kind is 0 if there is nothing to tell. It returns true if the call is worth another try.
 *
 * The smallest firmware build has faults_short.c in the place of faults.c. That gives only the kind of
 * fault, and the pointer or size.
 */
#ifndef MYMALLOC_FAULTS_H
#define MYMALLOC_FAULTS_H

#include "../heap/history.h"

#if MYMALLOC_LEAN && !MYMALLOC_INDEX && !MYMALLOC_QUICK && HISTORY_LENGTH == 0
#define MYMALLOC_FAULTS_SHORT 1
#else
#define MYMALLOC_FAULTS_SHORT 0
#endif

/* For a pointer, not NULL, that could not be freed. `heap` is the one that holds it, if any does. */
INTERNAL bool faults_explain_pointer(struct mymalloc_heap *heap, struct history *history,
                                     const void *pointer, struct mymalloc_error *error);

/* For a request that got no block from a heap or its banks. Unless it is to be tried again, it is
 * counted as a failure. */
INTERNAL bool faults_explain_request(struct mymalloc_heap *heap, struct history *history,
                                     size_t size, size_t align, struct mymalloc_error *error);

/* For a run at `start` whose header is damaged, or for 0 if the magic number is missing. That number is
 * always restored. */
INTERNAL bool faults_explain_header(struct mymalloc_heap *heap, struct history *history,
                                    size_t start, struct mymalloc_error *error);

/* For a heap that has just failed a request: whether a header that can be mended was in the way. */
INTERNAL bool faults_is_obstructed(struct mymalloc_heap *heap, size_t size, size_t align);

#endif
