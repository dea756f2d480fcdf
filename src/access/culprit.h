/* Says which block a bad access was meant for. Only its address is known, so this is a judgement:
 *
 *     | live block | slack | header | freed block     | header | live block | never used ...
 *                    overrun          after free       underrun              overrun
 */
#ifndef MYMALLOC_CULPRIT_H
#define MYMALLOC_CULPRIT_H

#include "../heap/history.h"
#include "access.h"

#if MYMALLOC_CHECK_ACCESS

/* Fills in a whole report. The access starts in `heap` or just beside it. */
INTERNAL void culprit_describe(const struct mymalloc_heap *heap, const struct history *history,
                               const struct access *access, struct mymalloc_error *error);

#endif
#endif
