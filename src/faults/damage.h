/* Finds the writes that went where they should not, and says whose they are.
 *
 *     | header | payload | slack | low | high | use | payload |
 *                   overrun --->             <--- underrun
 *
 * Each function fills in one report, which is zeroed before, and mends what it can.
 */
#ifndef MYMALLOC_DAMAGE_H
#define MYMALLOC_DAMAGE_H

#include "../heap/history.h"

enum finding { FOUND_NOTHING, FOUND_AND_MENDED, FOUND_BEYOND_MENDING };

/* Names the live block at `start` in a report whose kind is set. */
INTERNAL void damage_blame(const struct mymalloc_heap *heap, size_t start,
                           struct mymalloc_error *error);

/* For a damaged header. Every header that the same write may have reached is mended with it. */
INTERNAL enum finding damage_examine_header(struct mymalloc_heap *heap,
                                            const struct history *history, size_t damaged,
                                            struct mymalloc_error *error);

/* Examines the block or run at `start`, and the header after it. */
INTERNAL enum finding damage_examine(struct mymalloc_heap *heap, const struct history *history,
                                     size_t start, struct mymalloc_error *error);

/* Examines the blocks that debug=1 holds, until one has a fault. */
INTERNAL enum finding damage_examine_held(struct history *history, struct mymalloc_error *error);

/* How far a look at a whole heap has got. The heap may change between two steps. */
struct audit {
    struct mymalloc_heap *heap; /* at first the heap, then each of its banks, and at last NULL */
    size_t from;                /* at first 0 */
};

/* Examines blocks until one has a fault. False if none is left that has. */
INTERNAL bool damage_audit(struct audit *audit, const struct history *history,
                           struct mymalloc_error *error);

#endif
