/* What access.c, which checks reads and writes, offers to strings.c. */
#ifndef MYMALLOC_ACCESS_H
#define MYMALLOC_ACCESS_H

#include "../../mymalloc.h"
#include "../platform/sanitizer.h"

#if MYMALLOC_CHECK_ACCESS

/* Declares `name` as another name of the function `target`. A second function that called the first
 * would be taken for its caller. */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define SAME_FUNCTION(name, target) \
    EXTERN_C __typeof__(target) name __attribute__((used, alias(#target)))
/* NOLINTEND(bugprone-macro-parentheses) */
#if __GNUC__ >= 9 /* which wants the C library's attributes of memcpy repeated on an alias */
#pragma GCC diagnostic ignored "-Wmissing-attributes"
#endif

/* A call of a C library function that reads or writes memory for the program. */
struct libc_call {
    const char *function; /* "memcpy()" */
    const void *return_address;
};

/* Reports the call if the bytes that it is about to touch are in the heap, but not all in one live
 * block. `kind` is MYMALLOC_BAD_READ or MYMALLOC_BAD_WRITE. */
INTERNAL void access_check(enum mymalloc_error_kind kind, const void *bytes, size_t size,
                           const struct libc_call *call);

#endif
#endif
