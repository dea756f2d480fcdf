/* Compiler extensions, each with a fallback in standard C. */
#ifndef MYMALLOC_COMPILER_H
#define MYMALLOC_COMPILER_H

#include "target.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define FOR_SPEED 1
#else
#define FOR_SPEED 0
#endif

/* INLINE leaves the choice to the compiler; HOT is always inlined when building for speed;
 * APART never is, nor is a public ENTRY, and COLD is rare as well. A build need not use every such
 * function. ASSUME tells the optimiser a fact, and OPAQUE makes it forget how a value was made. */
#ifdef __GNUC__
#define INLINE static inline __attribute__((unused))
#define OPAQUE(variable) __asm__("" : "+r"(variable))
#define ASSUME(condition) ((condition) ? (void)0 : __builtin_unreachable())
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#else
#define INLINE static inline
#define OPAQUE(variable) ((void)0)
#define ASSUME(condition) ((void)0)
#define UNLIKELY(condition) (condition)
#endif

/* When building for size, forced inlining pays only without the index, where little code is left. */
#if defined(__GNUC__) && \
    (FOR_SPEED || (defined(__OPTIMIZE_SIZE__) && defined(MYMALLOC_INDEX) && !MYMALLOC_INDEX))
#define HOT INLINE __attribute__((always_inline))
#define APART static __attribute__((unused, noinline))
#define COLD APART __attribute__((cold))
#define ENTRY __attribute__((noinline))
#else
#define HOT INLINE
#define APART INLINE
#define COLD INLINE
#define ENTRY
#endif

/* For a format's functions. gcc refuses always_inline through a pointer at -Og, inlines them
 * anyway when building for speed, and has to be told when building for size. */
#ifdef __OPTIMIZE_SIZE__
#define OPERATION HOT
#else
#define OPERATION INLINE
#endif

/* tcc has attributes too, but glibc defines __attribute__ away for it. */
#if defined(__GNUC__) || defined(__TINYC__)
#define HAS_ATTRIBUTES 1
#define IN_SECTION(name) __attribute((section(name)))
#define WEAK __attribute((weak))
#else
#define HAS_ATTRIBUTES 0
#define WEAK
#endif

/* ALIGNED aligns a variable. Where it can't, FALLBACK_ALIGNMENT in a union does what C99 can. */
#if HAS_ATTRIBUTES
#define CAN_ALIGN 1
#define ALIGNED(bytes) __attribute((aligned(bytes)))
#define FALLBACK_ALIGNMENT
#elif defined(__STDC_VERSION__) && __STDC_VERSION__ >= 201112L
#define CAN_ALIGN 1
#define ALIGNED(bytes) _Alignas(bytes)
#define FALLBACK_ALIGNMENT
#else
#define CAN_ALIGN 0
#define ALIGNED(bytes)
#define FALLBACK_ALIGNMENT union most_aligned aligner;
#endif

#ifdef __GNUC__
#define FORMATS(format, first) __attribute__((__format__(__printf__, format, first)))
#else
#define FORMATS(format, first)
#endif

#if defined(__GNUC__) && MYMALLOC_HOSTED
#define PER_THREAD __thread
#else
#define PER_THREAD
#endif

#ifdef __cplusplus
#define EXTERN_C extern "C"
#else
#define EXTERN_C
#endif

/* Stops the build, naming `message`, unless the constant `condition` holds. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses) */
#define BUILD_REQUIRES(condition, message) typedef char message[(condition) ? 1 : -1]

/* max_align_t, which C99 lacks. */
union most_aligned {
    long double real;
    long long integer;
    void *object;
    void (*function)(void);
#if defined(__i386__) && defined(__SIZEOF_FLOAT128__)
    __extension__ __float128 quad;
#endif
};
struct alignment_probe {
    char first;
    union most_aligned second;
};
#define NATURAL_ALIGN offsetof(struct alignment_probe, second)

#endif
