/* The slow road of a request: counts it, chooses whether it gets a guard, and finds memory for it.
 *
 *     chosen for a guard, or of 16 MiB or more     pages of its own
 *     else, or if there are none to be had          the thread's home, which grows if need be
 *     else                                          memory is given back, and any home is tried
 *
 * Under heap= there is only the one heap. Under stats=1 or map= that heap comes first.
 * Call these with no lock held. They may change errno.
 */
#ifndef MYMALLOC_RUN_REQUESTS_H
#define MYMALLOC_RUN_REQUESTS_H

#include "homes.h"

enum { REQUESTS_LARGE = 16 << 20 };

struct request {
    size_t size;
    size_t alignment; /* a power of two, or 0 for the usual */
    uint32_t origin;
    bool is_counted, is_guarded;
};

/* Call it once the options are read. */
INTERNAL void requests_start(void);

/* The heap that heap=, stats=1 and map= are about, or NULL. */
INTERNAL struct region *requests_measured(void);

/* Whether every block so far has been in that heap. */
INTERNAL bool requests_was_all_in_heap(void);

/* Counts a request, unless that has been done. False, after a report, if fail_at refuses it. */
INTERNAL bool requests_admit(struct request *request);

/* Whether a request that has been admitted should have pages of its own. */
INTERNAL bool requests_wants_pages(const struct request *request);

/* A block for a request that has been admitted. NULL, after a report, if there is none. */
INTERNAL void *requests_place(const struct request *request);

#endif
