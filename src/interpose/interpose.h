/* Sends a client's allocation calls to us, without changing what else the client means.
 *
 * In the simplest case this would be `#define malloc(size) mymalloc(size, __FILE__, __LINE__)`.
 * Each file below does one more thing that real programs need. A file name in brackets, here and in
 * them, is the program in tests/clients that would fail without the trick beside it.
 */
#ifndef MYMALLOC_INTERPOSE_H
#define MYMALLOC_INTERPOSE_H

#include "../platform/target.h"

/* What each call becomes. A compiler that meets `ops->free(p)` prints one of these lines with its
 * error, so each carries the cure. They come before the pragma below, because gcc gives no
 * warnings about a call whose name is spelt in a system header. */
#define MYMALLOC_OURS_malloc mymalloc                /* a member? Add -DMYMALLOC_COMPAT=1 */
#define MYMALLOC_OURS_free myfree                    /* a member? Add -DMYMALLOC_COMPAT=1 */
#define MYMALLOC_OURS_calloc mycalloc                /* a member? Add -DMYMALLOC_COMPAT=1 */
#define MYMALLOC_OURS_realloc myrealloc              /* a member? Add -DMYMALLOC_COMPAT=1 */
#define MYMALLOC_OURS_aligned_alloc mymalloc_aligned /* a member? Add -DMYMALLOC_COMPAT=1 */

/* Silences warnings from here on, about variadic macros above all (c89.c). */
#ifdef __GNUC__
#pragma GCC system_header
#endif

/* 1. The linker names of the whole family become ours: function pointers, strdup, getline. */
#include "symbols.h"

/* 2. gcc is kept from rewriting or dropping the calls. */
#include "builtins.h"

/* 3. Under MYMALLOC_CHECK_ACCESS, memcpy, strcpy and their like are checked. */
#include "checked.h"

/* 4. The C library's prototypes of malloc and free are kept away from our macros. */
#include "picolibc_free.h"
#include "prototypes.h"

/* 5. Calls of ISO C's five functions pass their file and line. */
#include "macros.h"

/* 6. Firmware that calls asprintf gets it, and other firmware pays nothing for it. */
#include "firmware.h"

#endif
