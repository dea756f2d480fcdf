/* Keeps our macros from expanding the C library's own `void *malloc(size_t);`.
 *
 * The plain way is to read its headers first, so that their guards keep them from being read again.
 * But that settles the feature macros before the client's `#define _GNU_SOURCE` (gnu_source.c,
 * posix_source.c, xopen_source.c). So glibc's headers are left for the client to include, and the
 * macros stand aside while they are being read: see macros.h.
 */
#ifndef MYMALLOC_INTERPOSE_PROTOTYPES_H
#define MYMALLOC_INTERPOSE_PROTOTYPES_H

#include "../platform/target.h"

#if defined(__GNUC__) && MYMALLOC_HOSTED
#if MYMALLOC_HAS_INCLUDE("gnu/libc-version.h")
#define MYMALLOC_GLIBC 1
#elif defined(__linux__)
#define MYMALLOC_MUSL 1 /* or its like; it has no macro of its own */
#endif
#endif

#if defined(MYMALLOC_GLIBC) && !defined(__cplusplus)
#ifdef _FEATURES_H
#include <stdlib.h> /* the client has settled its feature macros already (header_between.c) */
#else
#include "iso_stdlib.h"
#endif

#elif defined(MYMALLOC_MUSL) && !defined(_GNU_SOURCE)
/* musl tests the feature macros anew in each header, so reading these two settles no others. They are
 * read with all their names, in case the client asks for them (gnu_source.c). */
#define _GNU_SOURCE
#include <malloc.h>
#include <stdlib.h>
#undef _GNU_SOURCE
#undef _FEATURES_H /* musl must still get to set its defaults (function_pointers.c) */

#else
#if __STDC_HOSTED__ || MYMALLOC_HAS_INCLUDE("stdlib.h")
#include <stdlib.h>
#endif
#if (MYMALLOC_HOSTED && defined(__linux__)) || MYMALLOC_HAS_INCLUDE("malloc.h")
#include <malloc.h>
#endif
#endif

/* Read later, <cstdlib> would undefine our macros. And std::malloc(n) becomes std::mymalloc, so that
 * has to exist (cplusplus.cpp). */
#ifdef __cplusplus
#if MYMALLOC_HOSTED || MYMALLOC_HAS_INCLUDE("cstdlib")
#include <cstdlib>
#endif
namespace std
{
using ::mycalloc;
using ::myfree;
using ::mymalloc;
using ::mymalloc_aligned;
using ::myrealloc;
} /* namespace std */
#endif

/* Apple's <stdlib.h> has given realpath an assembler label, which nothing can change (gnu_source.c). */
#if MYMALLOC_HOSTED && defined(__APPLE__) && defined(__PRAGMA_REDEFINE_EXTNAME)
char *mymalloc_apple_realpath(const char *, char *) MYMALLOC_SYMBOL(mymalloc_realpath);
#define realpath mymalloc_apple_realpath
#endif

#endif
