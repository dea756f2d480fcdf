/* What the public header must know about the compiler and the system. */
#ifndef MYMALLOC_TARGET_H
#define MYMALLOC_TARGET_H

/* Hosted means under an operating system. Bare metal is freestanding even with a C library. */
#if (!defined(__STDC_HOSTED__) || __STDC_HOSTED__) && (defined(__unix__) || defined(__APPLE__))
#define MYMALLOC_HOSTED 1
#define MYMALLOC_POSIX 1
#elif (!defined(__STDC_HOSTED__) || __STDC_HOSTED__) && defined(_WIN32)
#define MYMALLOC_HOSTED 1
#define MYMALLOC_POSIX 0
#else
#define MYMALLOC_HOSTED 0
#define MYMALLOC_POSIX 0
#endif

#ifdef __has_include
#define MYMALLOC_HAS_INCLUDE(header) __has_include(header)
#else
#define MYMALLOC_HAS_INCLUDE(header) 0
#endif

/* Whether `#pragma GCC optimize` can switch tail calls off and on. clang doesn't have it, and gcc before
 * 12 forgets other flags at it. For a Cortex-M0 or M23, gcc makes no tail calls anyway, and the pragma
 * brings back -fipa-ra, which gives wrong code there. */
#if defined(__GNUC__) && __GNUC__ >= 12 && (!defined(__thumb__) || defined(__thumb2__))
#define MYMALLOC_SETS_TAIL_CALLS 1
#else
#define MYMALLOC_SETS_TAIL_CALLS 0
#endif

/* Not `malloc` as well: it would let the compiler drop the very overruns that we look for. */
#ifdef __GNUC__
#define MYMALLOC_ALLOCATES(sizes) __attribute__((__alloc_size__ sizes, __warn_unused_result__))
#else
#define MYMALLOC_ALLOCATES(sizes)
#endif

#endif
