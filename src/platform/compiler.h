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
 * APART never is, and COLD is rare as well. A build need not use every such function. */
#ifdef __GNUC__
#define INLINE static inline __attribute__((unused))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#else
#define INLINE static inline
#define UNLIKELY(condition) (condition)
#endif

#if defined(__GNUC__) && FOR_SPEED
#define HOT INLINE __attribute__((always_inline))
#define APART static __attribute__((unused, noinline))
#define COLD APART __attribute__((cold))
#else
#define HOT INLINE
#define APART INLINE
#define COLD INLINE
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

/* The positions of the lowest and highest set bits of a word that is not 0. */
#ifdef __GNUC__
HOT size_t lowest_bit(uint64_t word) { return (unsigned)__builtin_ctzll(word); }
HOT size_t highest_bit(uint64_t word) { return 63U ^ (unsigned)__builtin_clzll(word); }
#else
HOT size_t highest_bit(uint64_t word)
{
    size_t bit = 0;
    for (size_t step = 32; step > 0; step /= 2)
        if (word >> (bit + step) != 0) bit += step;
    return bit;
}
HOT size_t lowest_bit(uint64_t word) { return highest_bit(word & (~word + 1)); }
#endif

/* Bit i of the result is set if sixteen[i] >= least, which is positive. */
#if defined(__SSE2__) && defined(__GNUC__)
typedef int32_t four_lanes __attribute__((vector_size(16)));
typedef short eight_lanes __attribute__((vector_size(16)));
HOT unsigned lanes_at_least(const int32_t *sixteen, int32_t least)
{
    four_lanes a, b, c, d;
    __builtin_memcpy(&a, sixteen, 16);
    __builtin_memcpy(&b, sixteen + 4, 16);
    __builtin_memcpy(&c, sixteen + 8, 16);
    __builtin_memcpy(&d, sixteen + 12, 16);
    least--;
    eight_lanes low = __builtin_ia32_packssdw128(a > least, b > least);
    eight_lanes high = __builtin_ia32_packssdw128(c > least, d > least);
    return (unsigned)__builtin_ia32_pmovmskb128(__builtin_ia32_packsswb128(low, high));
}
#else
HOT unsigned lanes_at_least(const int32_t *sixteen, int32_t least)
{
    unsigned lanes = 0;
    for (unsigned i = 0; i < 16; i++) lanes |= (unsigned)(sixteen[i] >= least) << i;
    return lanes;
}
#endif

#endif
