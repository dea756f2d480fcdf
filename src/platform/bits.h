/* Operations on bits and numbers, in the processor's own way where it has one. */
#ifndef MYMALLOC_BITS_H
#define MYMALLOC_BITS_H

#include "config.h"

typedef unsigned long bit_word;
enum { WORD_BITS = 8 * sizeof(bit_word) };

/* Bytes within a heap and its banks: at most 2 GiB, so that small heaps need not pay for 64 bits. */
#if SIZE_MAX > 0xFFFFFFF
typedef int32_t byte_count;
#define MOST_BYTES ((size_t)INT32_MAX)
#else
typedef ptrdiff_t byte_count;
#define MOST_BYTES ((size_t)PTRDIFF_MAX)
#endif

#define NONE ((size_t)-1) /* no such offset or position */

#define DIVIDE_UP(count, unit) (((count) + (unit)-1) / (unit))

#define LARGER(a, b) ((a) > (b) ? (a) : (b))
#define SMALLER(a, b) ((a) < (b) ? (a) : (b))

/* To a multiple of `align`, which is a power of two. */
#define ROUND_UP(number, align) (((number) + (align)-1) & (0 - (size_t)(align)))

static inline bool is_power_of_two(size_t number)
{
    return number != 0 && (number & (number - 1)) == 0;
}

/* How far it is from `offset` up to a multiple of `align`, which is a power of two. */
INLINE size_t padding_to(size_t offset, size_t align) { return (0 - offset) & (align - 1); }

static inline bool overlaps(const void *one, size_t one_size, const void *other, size_t other_size)
{
    return (uintptr_t)one - (uintptr_t)other < other_size ||
           (uintptr_t)other - (uintptr_t)one < one_size;
}

/* The positions of the lowest and highest set bits of a word that is not 0. */
#if defined(__GNUC__) && defined(__x86_64__) && defined(__LP64__) && !defined(__clang__)
INLINE size_t lowest_bit(bit_word word) /* gcc pads its builtins with more instructions */
{
    __asm__("rep bsf %0, %0" : "+r"(word) : : "cc");
    return word;
}
INLINE size_t highest_bit(bit_word word)
{
    __asm__("bsr %0, %0" : "+r"(word) : : "cc");
    return word;
}
#elif defined(__GNUC__)
INLINE size_t lowest_bit(bit_word word) { return (unsigned)__builtin_ctzl(word); }
INLINE size_t highest_bit(bit_word word)
{
    return (WORD_BITS - 1) ^ (unsigned)__builtin_clzl(word);
}
#else
INLINE size_t highest_bit(bit_word word)
{
    size_t bit = 0;
    for (size_t step = WORD_BITS / 2; step > 0; step /= 2)
        if (word >> (bit + step) != 0) bit += step;
    return bit;
}
INLINE size_t lowest_bit(bit_word word) { return highest_bit(word & (~word + 1)); }
#endif

/* Tests, or makes a word of, the bit at `position % WORD_BITS`. */
#if defined(__GNUC__) && defined(__x86_64__) && defined(__LP64__) && \
    defined(__GCC_ASM_FLAG_OUTPUTS__) && !defined(__clang__)
INLINE bool has_bit(bit_word word, size_t position) /* gcc would shift, which takes longer */
{
    bool is_set;
    __asm__("bt {%2, %1|%1, %2}" : "=@ccc"(is_set) : "r"(word), "r"(position));
    return is_set;
}
INLINE bit_word only_bit(size_t position)
{
    bit_word word = 0;
    __asm__("bts {%1, %0|%0, %1}" : "+r"(word) : "r"(position) : "cc");
    return word;
}
#else
INLINE bool has_bit(bit_word word, size_t position)
{
    return (word >> position % WORD_BITS & 1) != 0;
}
INLINE bit_word only_bit(size_t position) { return (bit_word)1 << position % WORD_BITS; }
#endif

/* A 16-bit number with its bytes in little-endian order, and back again. */
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define little_endian(number) (number)
#else
static inline uint16_t little_endian(uint16_t number)
{
    const unsigned char *bytes = (const unsigned char *)&number;
    return (uint16_t)(bytes[0] | (unsigned)bytes[1] << 8);
}
#endif

/* What to add to an unsigned position, to step that way. */
typedef size_t direction;
#define AFTER ((direction)1)
#define BEFORE ((direction)-1)

/* ---- Up to 16 numbers at a time, none of them negative ---- */

#if MYMALLOC_VECTOR
#include <emmintrin.h>

INLINE __m128i load_four(const int32_t *numbers)
{
    return _mm_loadu_si128((const __m128i *)(const void *)numbers);
}

/* Compares eight numbers with `less`. Each that is larger gives 16 ones, and each other 16 zeros. */
INLINE __m128i eight_above(const int32_t *numbers, __m128i less)
{
    return _mm_packs_epi32(_mm_cmpgt_epi32(load_four(numbers), less),
                           _mm_cmpgt_epi32(load_four(numbers + 4), less));
}

/* A bit for each of 16 numbers, set if it is at least `least`. */
INLINE bit_word vector_at_least(const int32_t *numbers, int32_t least)
{
    const __m128i less = _mm_set1_epi32(least - 1);
    return (unsigned)_mm_movemask_epi8(
        _mm_packs_epi16(eight_above(numbers, less), eight_above(numbers + 8, less)));
}

/* The largest of 16 numbers, or INT16_MAX if that is less. SSE2 has a maximum only for 16 bits. */
INLINE int32_t vector_largest(const int32_t *numbers)
{
    __m128i most = _mm_max_epi16(_mm_packs_epi32(load_four(numbers), load_four(numbers + 4)),
                                 _mm_packs_epi32(load_four(numbers + 8), load_four(numbers + 12)));
    most = _mm_max_epi16(most, _mm_srli_si128(most, 8));
    most = _mm_max_epi16(most, _mm_srli_si128(most, 4));
    return _mm_extract_epi16(_mm_max_epi16(most, _mm_srli_si128(most, 2)), 0);
}
#endif

/* The position of the nearest number that is at least `least`, going one way from `position` itself;
 * or NONE. `position` may be just outside the numbers. */
INLINE size_t find_at_least(const byte_count *numbers, size_t count, size_t position, direction way,
                            byte_count least)
{
#if MYMALLOC_VECTOR
    if (count == 16) {
        const bit_word wanted = way == AFTER ? 0 - only_bit(position) : only_bit(position + 1) - 1;
        const bit_word found = vector_at_least(numbers, least) & wanted;
        return found == 0 ? NONE : way == AFTER ? lowest_bit(found) : highest_bit(found);
    }
#endif
    for (; position < count; position += way)
        if (numbers[position] >= least) return position;
    return NONE;
}

INLINE byte_count largest_of(const byte_count *numbers, size_t count)
{
#if MYMALLOC_VECTOR
    if (count == 16) {
        const byte_count small = vector_largest(numbers);
        if (small < INT16_MAX) return small;
    }
#endif
    byte_count largest = 0;
    for (size_t i = 0; i < count; i++) largest = LARGER(largest, numbers[i]);
    return largest;
}

#endif
