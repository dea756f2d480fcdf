/* Says why a call failed, once it has, and repairs what it can. Each function fills in a whole report,
 * whose kind is 0 if there is nothing to tell. It returns true if the call is worth another try.
 *
 * The smallest firmware build has faults_short.c in the place of faults.c. That gives only the kind of
 * fault, and the pointer or size.
 */
#ifndef MYMALLOC_DIAGNOSE_H
#define MYMALLOC_DIAGNOSE_H

#include "heap.h"

#if MYMALLOC_LEAN && !MYMALLOC_INDEX && !MYMALLOC_QUICK && QUARANTINE_LENGTH == 0
#define MYMALLOC_SHORT_DIAGNOSIS 1
#else
#define MYMALLOC_SHORT_DIAGNOSIS 0
#endif

/* For a pointer, not NULL, that could not be freed. `heap` is the one that holds it, if any does. */
INTERNAL bool diagnose_pointer(struct mymalloc_heap *heap, struct quarantine *quarantine,
                               const void *pointer, struct mymalloc_error *error);

/* For a request that got no block from a heap or its banks. Unless it is to be tried again, it is
 * counted as a failure. */
INTERNAL bool diagnose_request(struct mymalloc_heap *heap, struct quarantine *quarantine,
                               size_t size, size_t align, struct mymalloc_error *error);

/* For a run at `start` whose header is damaged, or for 0 if the magic number is missing. That number is
 * always restored. */
INTERNAL bool diagnose_header(struct mymalloc_heap *heap, struct quarantine *quarantine,
                              size_t start, struct mymalloc_error *error);

/* For a heap that has just failed a request: whether a header that can be repaired was in the way. */
INTERNAL bool diagnose_is_obstructed(struct mymalloc_heap *heap, size_t size, size_t align);

/* Finds the writes that went where they should not, and says whose they are.
 *
 *     | header | payload | padding | low | high | use | payload |
 *                   overrun --->             <--- underrun
 *
 * Each function fills in one report, which is zeroed before, and repairs what it can.
 */

enum finding { FOUND_NOTHING, FOUND_AND_REPAIRED, FOUND_BEYOND_REPAIR };

/* Names the live block at `start` in a report whose kind is set. */
INTERNAL void damage_blame(const struct mymalloc_heap *heap, size_t start,
                           struct mymalloc_error *error);

/* For a damaged header. Every header that the same write may have reached is repaired with it. */
INTERNAL enum finding damage_examine_header(struct mymalloc_heap *heap,
                                            const struct quarantine *quarantine, size_t damaged,
                                            struct mymalloc_error *error);

/* Examines the block or run at `start`, and the header after it. */
INTERNAL enum finding damage_examine(struct mymalloc_heap *heap,
                                     const struct quarantine *quarantine, size_t start,
                                     struct mymalloc_error *error);

/* Examines the blocks that debug=1 holds, until one has a fault. */
INTERNAL enum finding damage_examine_held(struct quarantine *quarantine,
                                          struct mymalloc_error *error);

/* How far a look at a whole heap has got. The heap may change between two steps. */
struct audit {
    struct mymalloc_heap *heap; /* at first the heap, then each of its banks, and at last NULL */
    size_t from;                /* at first 0 */
};

/* Examines blocks until one has a fault. False if none is left that has. */
INTERNAL bool damage_audit(struct audit *audit, const struct quarantine *quarantine,
                           struct mymalloc_error *error);

/* Tells a damaged header from a sound one, and rewrites it. The index knows every block's span and
 * state, so this needs no guess and no walk. Only a block's line and exact size can be lost, and parity
 * usually brings those back.
 *
 * An owned heap has only its headers to say what is free, so there a damaged hole becomes a live
 * block. Without the index a damaged size can't be repaired, and nothing beyond it is reached again.
 */

/* Whether the use byte, or the whole header, of the block or run at `start` is one that it can have. */
INTERNAL bool repair_has_right_use(const struct mymalloc_heap *heap, size_t start);
INTERNAL bool repair_is_intact(const struct mymalloc_heap *heap, size_t start);

/* The bits in which the use bytes around `start` differ from their parity; 0 if all is well. It is over
 * 0xFF if that says nothing of this block: the heap has no parity, or another header is damaged too. */
INTERNAL unsigned repair_parity_errors(const struct mymalloc_heap *heap, size_t start);

/* Returns where the next header is. */
INTERNAL size_t repair_header(struct mymalloc_heap *heap, size_t start);

/* Lets a block whose padding was written over be freed or resized. We can't be sure which of its bytes
 * are the client's, so from now on they all are. */
INTERNAL void repair_padding(struct mymalloc_heap *heap, size_t start);

#endif
