/* The statistics of a heap and its banks. Held blocks count as free.
 *
 * The ledger and the index have the answers ready. The blocks are walked only in a build without one of
 * those, while blocks are held, or once a stray write has put the ledger in doubt.
 */
#ifndef MYMALLOC_SURVEY_H
#define MYMALLOC_SURVEY_H

#include "history.h"
#include "ledger.h"

struct survey {
    struct live_totals live;
    size_t free_spans, most_room;
};

INTERNAL void survey_take(const struct mymalloc_heap *heap, const struct history *history,
                          struct survey *survey);

/* heap_needed counts only the heaps' own bytes, and not their state. */
INTERNAL struct mymalloc_stats survey_stats(const struct mymalloc_heap *heap,
                                            const struct history *history);

#endif
