/* Compiler extensions, each with a fallback in standard C. */
#ifndef MYMALLOC_COMPILER_H
#define MYMALLOC_COMPILER_H

#include "target.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Marks what a module's .h offers. Where a list joins the modules into one file, nothing outside sees
 * those names, and what no one calls is dropped. */
#if !defined(MYMALLOC_JOINED)
#define INTERNAL extern
#elif defined(__GNUC__)
#define INTERNAL static __attribute__((unused))
#else
#define INTERNAL static
#endif

/* Four hints, which change no result:
 *
 *     INLINE      for a step of malloc or free, which costs less to do than to call. Firmware has no
 *                 room for so many copies, and at -O0 they would only hinder a debugger.
 *     NOINLINE    for a function that is to stay out of their way, or that asks for its return address
 *     COLD        for one that is also so seldom called that its speed doesn't matter
 *     UNLIKELY    for a condition that is seldom true; LIKELY is its opposite
 */
#if defined(__GNUC__) && MYMALLOC_HOSTED && defined(__OPTIMIZE__)
#define INLINE static inline __attribute__((always_inline, unused))
#elif defined(__GNUC__)
#define INLINE static inline __attribute__((unused))
#else
#define INLINE static inline
#endif

/* For a tool's entry points: all that they call is inlined, but for what is NOINLINE. */
#ifdef __GNUC__
#define FLATTEN __attribute__((flatten))
#else
#define FLATTEN
#endif

#if defined(MYMALLOC_JOINED) && defined(__GNUC__) && MYMALLOC_HOSTED
#define INTERNAL_INLINE INLINE
#else
#define INTERNAL_INLINE INTERNAL
#endif

#ifdef __GNUC__
#define NOINLINE __attribute__((noinline))
#define COLD __attribute__((noinline, cold))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#else
#define NOINLINE
#define COLD
#define UNLIKELY(condition) (condition)
#endif
#define LIKELY(condition) (!UNLIKELY(!(condition)))

/* Where the function that this stands in will return to, or NULL. On an AVR that may not fit a pointer. */
#if defined(__GNUC__) && !defined(__AVR__)
#define RETURN_ADDRESS() __builtin_extract_return_addr(__builtin_return_address(0))
#else
#define RETURN_ADDRESS() NULL
#endif

/* For a struct of two words. 32-bit gcc copies one through the stack unless it is aligned as a whole. */
#if defined(__GNUC__) && SIZE_MAX == UINT32_MAX && !MYMALLOC_HOSTED
#define IN_REGISTERS __attribute__((aligned(8)))
#else
#define IN_REGISTERS
#endif

/* No read or write moves past this. It is for locks and signals. */
#ifdef __GNUC__
#define KEEP_ORDER() __asm__ volatile("" : : : "memory")
#define TRAP() __builtin_trap()
#else
#define KEEP_ORDER() ((void)0)
#define TRAP() abort()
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

#if defined(__MINGW32__) && !defined(__clang__) /* where plain `printf` is Microsoft's */
#define FORMATS(format, first) __attribute__((__format__(__gnu_printf__, format, first)))
#elif defined(__GNUC__)
#define FORMATS(format, first) __attribute__((__format__(__printf__, format, first)))
#else
#define FORMATS(format, first)
#endif

/* A variable that each thread has its own copy of. With initial-exec, a shared library reaches it
 * without calling glibc, which may call malloc. */
#if defined(__GNUC__) && MYMALLOC_HOSTED && defined(__PIC__) && !defined(__PIE__) && \
    MYMALLOC_HAS_INCLUDE("gnu/libc-version.h")
#define PER_THREAD __thread __attribute__((tls_model("initial-exec")))
#elif defined(__GNUC__) && MYMALLOC_HOSTED
#define PER_THREAD __thread
#elif defined(_MSC_VER)
#define PER_THREAD __declspec(thread)
#else
#define PER_THREAD
#define THREADS_SHARE_ALL 1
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
