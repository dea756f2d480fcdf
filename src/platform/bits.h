/* Operations on bits and on small groups of numbers, in the processor's own way where it has one. */
#ifndef MYMALLOC_BITS_H
#define MYMALLOC_BITS_H

#include "compiler.h"

typedef unsigned long bit_word;
enum { WORD_BITS = 8 * sizeof(bit_word) };

#define DIVIDE_UP(count, unit) (((count) + (unit)-1) / (unit))

/* To a multiple of mask + 1, which is a power of two. */
#define ROUND_UP(number, mask) ((((number)-1) | (mask)) + 1)

static inline bool is_power_of_two(size_t number)
{
    return number != 0 && (number & (number - 1)) == 0;
}

/* How far it is from `offset` up to a multiple of `align`, which is a power of two. */
INLINE size_t padding(size_t offset, size_t align) { return (0 - offset) & (align - 1); }

/* The smaller of two numbers, where that is nearly always the first. A branch costs least then. */
INLINE size_t at_most(size_t number, size_t most)
{
    if (UNLIKELY(number > most)) {
        number = most;
        if (!WANTS_SMALL_CODE) OPAQUE(number);
    }
    return number;
}

/* The positions of the lowest and highest set bits of a word that is not 0. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(__clang__)
INLINE size_t lowest_bit(size_t word) /* gcc pads its builtins with two more instructions */
{
    __asm__("rep bsf %0, %0" : "+r"(word) : : "cc");
    ASSUME(word < WORD_BITS);
    return word;
}
INLINE size_t highest_bit(size_t word)
{
    __asm__("bsr %0, %0" : "+r"(word) : : "cc");
    return word;
}
#elif defined(__GNUC__)
INLINE size_t lowest_bit(bit_word word) { return (size_t)__builtin_ctzl(word); }
INLINE size_t highest_bit(bit_word word) { return (WORD_BITS - 1) ^ (size_t)__builtin_clzl(word); }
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

/* In a group of GROUP numbers, none negative: the nearest place on one side of `place` whose number is
 * at least `least`, or GROUP or more if there is none. `place` may be just outside the group. */
#if defined(__GNUC__) && defined(__SSE2__)
#define GROUP 16
typedef int16_t eight_numbers __attribute__((vector_size(16), aligned(2), may_alias));

INLINE size_t find_in_group(const int16_t *group, direction side, size_t place, int16_t least)
{
    const eight_numbers *halves = (const eight_numbers *)group;
    const int16_t below = (int16_t)(least - 1);
    bit_word large = (unsigned)__builtin_ia32_pmovmskb128(
        __builtin_ia32_packsswb128(halves[0] > below, halves[1] > below));
    large &= side == AFTER ? ~0UL << (place + 1) : ~(~0UL << place);
    if (large == 0) return GROUP;
    place = side == AFTER ? lowest_bit(large) : highest_bit(large);
    ASSUME(place < GROUP);
    return place;
}
#else
#define GROUP 8
INLINE size_t find_in_group(const int16_t *group, direction side, size_t place, int16_t least)
{
    do place += side;
    while (place < GROUP && group[place] < least);
    return place;
}
#endif

INLINE int16_t largest_of(const int16_t *group)
{
    int16_t largest = 0;
    for (size_t i = 0; i < GROUP; i++) largest = (int16_t)(group[i] > largest ? group[i] : largest);
    return largest;
}

#endif
