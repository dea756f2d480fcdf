/* Stops the build where mymalloc-run can't work. runner.mk asks it first. */
#ifndef MYMALLOC_RUN_SUPPORTED_H
#define MYMALLOC_RUN_SUPPORTED_H

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <limits.h> /* any of its headers says whether the C library is glibc */

#if !defined(__linux__) || !defined(__GLIBC__) || !defined(__GNUC__)
#error "mymalloc-run needs Linux, glibc, and gcc or clang"
#endif

/* Build flags that were given to make are for clients. */
#undef MYMALLOC_HEAP_SIZE
#undef MYMALLOC_ALIGN
#undef MYMALLOC_INDEX
#undef MYMALLOC_QUICK
#undef MYMALLOC_LEAN
#undef MYMALLOC_BEST_FIT
#undef MYMALLOC_DEBUG
#undef MYMALLOC_REPLACE
#undef MYMALLOC_COMPAT
#undef MYMALLOC_NO_POOL
#undef MYMALLOC_VALGRIND
#undef MYMALLOC_LOCK
#undef MYMALLOC_UNLOCK
#undef MYMALLOC_SECTION
#undef MYMALLOC_CHECK_ACCESS
#undef MYMALLOC_TOOL
#define MYMALLOC_TOOL 1
#define MYMALLOC_QUICK 1
#define MYMALLOC_NO_POOL 1

#endif
