/* MYMALLOC_CHECK_ACCESS: every read and write of malloc's memory is checked, with no shadow memory.
 *
 * Under -fsanitize=kernel-address the compiler puts a call before each access, and links no library to
 * answer it. The index and the padding already say which bytes are live, so we answer it:
 *
 * 1. An address outside myblock and the added memory is no concern of ours.
 * 2. Nor is an access within one of the few blocks whose bounds are remembered.
 * 3. Otherwise its block is looked up. If the access leaves that block's own bytes, it is reported.
 *
 * The access then goes ahead. The module learns of new and freed blocks as AddressSanitizer would, by
 * defining the functions of sanitizer.h.
 */
#ifndef MYMALLOC_ACCESS_H
#define MYMALLOC_ACCESS_H

#include "../../mymalloc.h"
#include "../platform/call_site.h"
#include "../platform/sanitizer.h"

#if MYMALLOC_CHECK_ACCESS

#if !IS_INSTRUMENTED
#error "MYMALLOC_CHECK_ACCESS needs gcc or clang, with -fsanitize=kernel-address"
#elif MYMALLOC_LEAN
#error "MYMALLOC_CHECK_ACCESS needs each block's exact size, which MYMALLOC_LEAN doesn't keep"
#elif !MYMALLOC_INDEX
#error "MYMALLOC_CHECK_ACCESS needs MYMALLOC_INDEX, to find the block that an address is in"
#elif MYMALLOC_VALGRIND
#error "MYMALLOC_CHECK_ACCESS takes Valgrind's place, so build without MYMALLOC_VALGRIND"
#endif

struct string_call {
    const char *function; /* "memcpy()" */
    const void *return_address;
};

/* For a function of the C library that is about to read or write these bytes, if any. */
INTERNAL void access_check(enum mymalloc_error_kind kind, const void *bytes, size_t size,
                           const struct string_call *call);

#endif
#endif
