/* my_free and jfree ignore a bad pointer, unless the pedantic option asks for a report. */
#ifndef MYMALLOC_POOL_H
#define MYMALLOC_POOL_H

#include "../../mymalloc.h"
#include "../platform/libc.h"

/* Reports `error` if the option is set. It is in pool_pedantic.c, or else in pool_alone.c. */
EXTERN_C void mymalloc_ignored(const struct mymalloc_error *error);

/* Returns a report of a pointer that is outside the heap, for the caller to refine if it is not. */
INLINE struct mymalloc_error ignored_pointer(const char *function, const void *pointer)
{
    struct mymalloc_error error;
    fill_bytes(&error, 0, sizeof error);
    error.kind = pointer == NULL ? MYMALLOC_FREE_NULL : MYMALLOC_FOREIGN;
    error.block = pointer;
    error.function = function;
    return error;
}

#endif
