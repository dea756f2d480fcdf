/* Controls for a client's unit tests: fail a request, keep a block, report the leaks, start again.
 * mymalloc.h declares them. */
#ifndef MYMALLOC_TESTING_H
#define MYMALLOC_TESTING_H

#include "../allocator.h"

/* Reports the live blocks that are not kept, by line, and returns their number. */
INTERNAL size_t testing_report_leaks(bool then_keep);

#endif
