/* Says why a call failed, once it has, and repairs what it can. Each function fills in a report. */
#ifndef MYMALLOC_DIAGNOSE_H
#define MYMALLOC_DIAGNOSE_H

#include "heap.h"

/* The smallest firmware build gives only the kind of fault, and the pointer or size. */
#define SHORT_DIAGNOSIS (MYMALLOC_LEAN && !MYMALLOC_INDEX && !MYMALLOC_QUICK && !HAS_QUARANTINE)

/* ======== diagnose.c: a call that failed ========
 *
 * Each function fills in a whole report, whose kind is 0 if there is nothing to say. It returns true if
 * the call is worth another try.
 */

/* Explains a pointer, not NULL, that could not be freed. `heap` is the one that holds it, if any does. */
INTERNAL bool diagnose_pointer(struct mymalloc_heap *heap, struct quarantine *quarantine,
                               const void *pointer, struct mymalloc_error *error);

/* Explains a request that got no block from a heap or its banks. Unless the request is to be tried again,
 * it is counted as a failure. */
INTERNAL bool diagnose_request(struct mymalloc_heap *heap, struct quarantine *quarantine,
                               size_t size, const struct alignment *alignment,
                               struct mymalloc_error *error);

/* Explains the damaged header of the run at `start`, or with 0 a missing magic number. That number is
 * always restored. */
INTERNAL bool diagnose_header(struct mymalloc_heap *heap, struct quarantine *quarantine,
                              size_t start, struct mymalloc_error *error);

/* Whether a header that can be repaired was in the way of a request that this heap has just failed. */
INTERNAL bool diagnose_is_obstructed(struct mymalloc_heap *heap, size_t size,
                                     const struct alignment *alignment);

/* ======== repair.c: stray writes ========
 *
 * Each function that examines fills in one report, which its caller has zeroed, and repairs what it can.
 */

enum finding { FOUND_NOTHING, FOUND_AND_REPAIRED, FOUND_BEYOND_REPAIR };

/* Examines the block or run at `start`, and the header after it. */
INTERNAL enum finding damage_examine(struct mymalloc_heap *heap,
                                     const struct quarantine *quarantine, size_t start,
                                     struct mymalloc_error *error);

/* Examines a damaged header. Every header that the same write may have reached is repaired with it. */
INTERNAL enum finding damage_examine_header(struct mymalloc_heap *heap,
                                            const struct quarantine *quarantine, size_t damaged,
                                            struct mymalloc_error *error);

/* Examines the blocks that the quarantine holds, until one has a fault. */
INTERNAL enum finding damage_examine_held(struct quarantine *quarantine,
                                          struct mymalloc_error *error);

/* How far a check of a whole heap has got. The heap may change between two steps. */
struct audit {
    struct mymalloc_heap *heap; /* at first the heap, then each of its banks, and at last NULL */
    size_t from;                /* at first 0 */
};

/* Examines blocks until one has a fault. False if none is left that has. */
INTERNAL bool damage_audit(struct audit *audit, const struct quarantine *quarantine,
                           struct mymalloc_error *error);

/* Names the live block at `start` in a report whose kind is set. */
INTERNAL void damage_blame(const struct mymalloc_heap *heap, size_t start,
                           struct mymalloc_error *error);

/* Whether the header of the block or run at `start` is one that it can have. */
INTERNAL bool repair_is_intact(const struct mymalloc_heap *heap, size_t start);

/* The bits in which the use bytes around `start` differ from their parity; 0 if all is well. The result
 * is over 0xFF if that says nothing of this block: the heap has no parity, or another header is damaged. */
INTERNAL unsigned repair_parity_errors(const struct mymalloc_heap *heap, size_t start);

/* Lets a block whose padding was written over be freed or resized. We can't be sure which of its bytes
 * are the client's, so from now on they all are. */
INTERNAL void repair_padding(struct mymalloc_heap *heap, size_t start);

#endif
