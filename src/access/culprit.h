/* Says which block a bad access was meant for. Only its address is known, so this is a judgement:
 *
 *     | live block | slack | header | freed block     | header | live block | never used ...
 *                    overrun          after free       underrun              overrun
 */
#ifndef MYMALLOC_CULPRIT_H
#define MYMALLOC_CULPRIT_H

#include "../heap/history.h"

#if MYMALLOC_CHECK_ACCESS

struct access {
    enum mymalloc_error_kind kind; /* MYMALLOC_BAD_READ or MYMALLOC_BAD_WRITE, should it be bad */
    uintptr_t address;
    size_t size;
};

/* Fills in a whole report. The access starts in `heap` or just beside it. */
INTERNAL void culprit_describe(const struct mymalloc_heap *heap, const struct history *history,
                               const struct access *access, struct mymalloc_error *error);

#endif
#endif
