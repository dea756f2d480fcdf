/* The build flags: their defaults, and the values that can't work. */
#ifndef MYMALLOC_CONFIG_H
#define MYMALLOC_CONFIG_H

#include "platform/compiler.h"

#ifndef MYMALLOC_HEAP_SIZE
#define MYMALLOC_HEAP_SIZE 4096
#endif
#ifndef MYMALLOC_INDEX
#define MYMALLOC_INDEX 1
#endif
#ifndef MYMALLOC_QUICK
#define MYMALLOC_QUICK 0
#endif
#ifndef MYMALLOC_LEAN
#define MYMALLOC_LEAN 0
#endif
#ifndef MYMALLOC_BEST_FIT
#define MYMALLOC_BEST_FIT 0
#endif
#ifndef MYMALLOC_DEBUG
#define MYMALLOC_DEBUG 0
#endif
#ifndef MYMALLOC_REPLACE
#define MYMALLOC_REPLACE 0
#endif
#ifndef MYMALLOC_COMPAT
#define MYMALLOC_COMPAT 0
#endif
#ifndef MYMALLOC_NO_POOL
#define MYMALLOC_NO_POOL 0
#endif
#ifndef MYMALLOC_VALGRIND
#define MYMALLOC_VALGRIND 0
#endif

#define SMALLEST_HEAP 6 /* the magic number, a header and a byte */
#if SIZE_MAX > 0xFFFFFFF
#define LARGEST_HEAP 0x40000000
#else
#define LARGEST_HEAP 0x7000
#endif

#if MYMALLOC_HEAP_SIZE < SMALLEST_HEAP || MYMALLOC_HEAP_SIZE > LARGEST_HEAP
#error "MYMALLOC_HEAP_SIZE must be a number from 6 to 1 GiB (28 KiB where size_t has 16 bits)"
#endif

#ifndef MYMALLOC_ALIGN
#define MYMALLOC_ALIGN (NATURAL_ALIGN == 2 ? 4 : NATURAL_ALIGN > 16 ? 16 : NATURAL_ALIGN)
#elif MYMALLOC_ALIGN != 1 && MYMALLOC_ALIGN != 4 && MYMALLOC_ALIGN != 8 && MYMALLOC_ALIGN != 16
#error "MYMALLOC_ALIGN must be 1, 4, 8 or 16"
#endif

/* A word such as `yes` would count as 0 in #if, so these are checked in C. */
#define IS_FLAG(flag) ((flag) >= 0 && (flag) <= 1)
BUILD_REQUIRES(IS_FLAG(MYMALLOC_INDEX), MYMALLOC_INDEX_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_QUICK), MYMALLOC_QUICK_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_LEAN), MYMALLOC_LEAN_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_BEST_FIT), MYMALLOC_BEST_FIT_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_DEBUG), MYMALLOC_DEBUG_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_REPLACE), MYMALLOC_REPLACE_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_COMPAT), MYMALLOC_COMPAT_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_NO_POOL), MYMALLOC_NO_POOL_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_VALGRIND), MYMALLOC_VALGRIND_must_be_0_or_1);

#if defined(MYMALLOC_LOCK) != defined(MYMALLOC_UNLOCK)
#error "MYMALLOC_LOCK() and MYMALLOC_UNLOCK() must be defined together"
#endif

#if defined(MYMALLOC_SECTION) && !HAS_ATTRIBUTES
#error "MYMALLOC_SECTION needs a compiler with the section attribute"
#endif

#endif
