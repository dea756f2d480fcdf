/* The build flags: their defaults, and the values that can't work. */
#ifndef MYMALLOC_CONFIG_H
#define MYMALLOC_CONFIG_H

#include "compiler.h"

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
#define MYMALLOC_REPLACE MYMALLOC_TOOL
#endif
#ifndef MYMALLOC_COMPAT
#define MYMALLOC_COMPAT 0
#endif
#ifndef MYMALLOC_NO_POOL
#define MYMALLOC_NO_POOL 0
#endif
#ifndef MYMALLOC_CHECK_ACCESS
#define MYMALLOC_CHECK_ACCESS 0
#endif
#ifndef MYMALLOC_VALGRIND
#define MYMALLOC_VALGRIND 0
#endif

/* For the tests: 0 has the max-tree searched by plain loops, as it is on other processors. */
#ifndef MYMALLOC_VECTOR
#if MYMALLOC_HOSTED && defined(__GNUC__) && defined(__x86_64__) && defined(__SSE2__)
#define MYMALLOC_VECTOR 1
#else
#define MYMALLOC_VECTOR 0
#endif
#endif

/* For the tests: 1 checks the library's beliefs about its own state, and stops at a wrong one. */
#ifndef MYMALLOC_ASSERT
#define MYMALLOC_ASSERT 0
#endif
#if MYMALLOC_ASSERT
#define assert_that(fact) ((fact) ? (void)0 : TRAP())
#else
#define assert_that(fact) ((void)0)
#endif

/* States a fact that the compiler may build on. It is checked as any assertion is. */
#if MYMALLOC_ASSERT || !defined(__GNUC__)
#define ASSUME(fact) assert_that(fact)
#else
#define ASSUME(fact) ((fact) ? (void)0 : __builtin_unreachable())
#endif

/* For mymalloc-run, which is the process's malloc and brings its own entry points and exit. */
#ifndef MYMALLOC_TOOL
#define MYMALLOC_TOOL 0
#endif

/* For a port, which defines MYMALLOC_PORT and includes mymalloc.c. It may also define
 * MYMALLOC_PORT_MEMORY, an array for the main heap, and MYMALLOC_PORT_SIZE_SETTING, the name by which its
 * users set the heap's size. */
#ifndef MYMALLOC_PORT_HANDLER
#define MYMALLOC_PORT_HANDLER NULL /* for reports, unless the client installs another */
#endif
#ifndef MYMALLOC_PORT_ALIGN
#define MYMALLOC_PORT_ALIGN 1 /* for every block, however small: 1, 4, 8 or 16 */
#endif

/* A port runs on the small stacks of tasks. So all that a function marked ONE_FRAME calls is inlined
 * there, but for what is NOINLINE, or marked OWN_FRAME because a second copy would take too much flash. */
#if defined(MYMALLOC_PORT) && !MYMALLOC_HOSTED
#define ONE_FRAME NOINLINE FLATTEN
#define OWN_FRAME NOINLINE
#else
#define ONE_FRAME
#define OWN_FRAME
#endif

#define SMALLEST_HEAP 6 /* the magic number, a header and a byte */
#if SIZE_MAX > 0xFFFFFFF
#define LARGEST_HEAP 0x40000000
#else
#define LARGEST_HEAP 0x7000
#endif

/* The heap's size is checked in C, since it may have a cast in it. */
BUILD_REQUIRES((MYMALLOC_HEAP_SIZE) >= SMALLEST_HEAP && (MYMALLOC_HEAP_SIZE) <= LARGEST_HEAP,
               MYMALLOC_HEAP_SIZE_must_be_from_6_to_1_GiB_or_28_KiB_with_a_16_bit_size_t);

/* A live block's use byte has room to tell this many call sites apart. */
enum { MOST_CALL_SITES = 124 };
#ifdef MYMALLOC_CALL_SITES
BUILD_REQUIRES((MYMALLOC_CALL_SITES) >= 1 && (MYMALLOC_CALL_SITES) <= MOST_CALL_SITES,
               MYMALLOC_CALL_SITES_must_be_from_1_to_124);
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
BUILD_REQUIRES(IS_FLAG(MYMALLOC_CHECK_ACCESS), MYMALLOC_CHECK_ACCESS_must_be_0_or_1);
BUILD_REQUIRES(IS_FLAG(MYMALLOC_VALGRIND), MYMALLOC_VALGRIND_must_be_0_or_1);

/* One command builds the client and the library, but checks of the library's own accesses would take
 * most of the time and the flash. gcc can exempt a function and not a file, so every static one is
 * marked, and malloc and free. The checks themselves rely on that. */
#if MYMALLOC_CHECK_ACCESS && defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wattributes" /* the mark means nothing on a variable */
#ifdef __clang__
#pragma clang diagnostic ignored "-Wkeyword-macro"
#endif
#if MYMALLOC_SETS_TAIL_CALLS /* which src/interpose/checked.h took from the client */
#pragma GCC optimize("optimize-sibling-calls")
#endif
#define UNCHECKED __attribute__((no_sanitize_address))
#define static static UNCHECKED
EXTERN_C UNCHECKED void *mymalloc(size_t size, const char *file, int line);
EXTERN_C UNCHECKED void myfree(void *block, const char *file, int line);
#endif

#if defined(MYMALLOC_LOCK) != defined(MYMALLOC_UNLOCK)
#error "MYMALLOC_LOCK() and MYMALLOC_UNLOCK() must be defined together"
#endif

#if defined(MYMALLOC_SECTION) && !HAS_ATTRIBUTES
#error "MYMALLOC_SECTION needs a compiler with the section attribute"
#elif defined(MYMALLOC_SECTION)
#define IN_CHOSEN_SECTION IN_SECTION(MYMALLOC_SECTION)
#else
#define IN_CHOSEN_SECTION
#endif

#endif
