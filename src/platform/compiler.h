/* Compiler extensions, each with a fallback in standard C. */
#ifndef MYMALLOC_COMPILER_H
#define MYMALLOC_COMPILER_H

#include "target.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Firmware that is built with -Os wants small code before fast code. */
#if defined(__OPTIMIZE_SIZE__) && !MYMALLOC_HOSTED
#define WANTS_SMALL_CODE 1
#else
#define WANTS_SMALL_CODE 0
#endif

/* INLINE marks the small steps of malloc and free. They are inlined at every -O level, since each
 * would cost more to call than to do. Firmware has no room for so many copies, and leaves it to the
 * compiler; but without the index, inlining is what makes it small. */
#if !defined(__GNUC__)
#define INLINE static inline
#elif !MYMALLOC_HOSTED && !(WANTS_SMALL_CODE && defined(MYMALLOC_INDEX) && !MYMALLOC_INDEX)
#define INLINE static inline __attribute__((unused))
#else
#define INLINE static inline __attribute__((always_inline, unused))
#endif

/* The same, for a function that is called through a constant pointer. The optimiser inlines those
 * unasked, except at -Os; and at -Og gcc can't, and must not be told to. */
#ifdef __OPTIMIZE_SIZE__
#define INLINE_CALLBACK INLINE
#else
#define INLINE_CALLBACK static inline
#endif

/* gcc stops inlining unasked once a file has grown enough. In a FLAT function it goes on. */
#if defined(__GNUC__) && MYMALLOC_HOSTED
#define FLAT __attribute__((flatten))
#else
#define FLAT
#endif

/* A module's header declares its functions with this. They are private once the modules are joined. */
#ifdef MYMALLOC_JOINED
#define INTERNAL static
#else
#define INTERNAL extern
#endif

/* RARE keeps code that seldom runs out of their way. */
#ifdef __GNUC__
#define RARE static __attribute__((noinline, unused))
#else
#define RARE static inline
#endif

/* No read or write moves past this. It is for locks and signals, and to keep a branch a branch. */
#if defined(__GNUC__) && (!WANTS_SMALL_CODE || defined(MYMALLOC_LOCK))
#define KEEP_ORDER() __asm__ volatile("" : : : "memory")
#else
#define KEEP_ORDER() ((void)0)
#endif

/* Hints to the optimiser. IS_KNOWN is true only if the compiler can see that `condition` is, so it
 * may choose only between two ways to the same result. OPAQUE hides how a value was worked out.
 * ASSUME saves a test of what is always so. */
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define IS_KNOWN(condition) (__builtin_constant_p(condition) && (condition))
#define OPAQUE(variable) __asm__("" : "+r"(variable))
#define ASSUME(fact) ((fact) ? (void)0 : __builtin_unreachable())
#else
#define ASSUME(fact) ((void)0)
#define OPAQUE(variable) ((void)0)
#define LIKELY(condition) (condition)
#define UNLIKELY(condition) (condition)
#define IS_KNOWN(condition) ((void)(condition), false)
#endif

/* For a struct of two words. 32-bit gcc copies one through the stack unless it is aligned as a whole. */
#if defined(__GNUC__) && SIZE_MAX == UINT32_MAX && WANTS_SMALL_CODE
#define IN_REGISTERS __attribute__((aligned(8)))
#else
#define IN_REGISTERS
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
