/* Operations on words and on groups of 16 numbers, in the processor's own way where it has one. */
#ifndef MYMALLOC_BITS_H
#define MYMALLOC_BITS_H

#include "compiler.h"

static inline bool is_power_of_two(size_t number)
{
    return number != 0 && (number & (number - 1)) == 0;
}

/* The positions of the lowest and highest set bits of a word that is not 0. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(__clang__)
HOT size_t lowest_bit(uint64_t word) /* gcc pads its builtins with two more instructions */
{
    uint64_t bit;
    __asm__("rep bsf {%1, %0|%0, %1}" : "=r"(bit) : "r"(word) : "cc");
    return (size_t)bit;
}
HOT size_t highest_bit(uint64_t word)
{
    __asm__("bsr %0, %0" : "+r"(word) : : "cc");
    return (size_t)word;
}
#elif defined(__GNUC__)
HOT size_t lowest_bit(uint64_t word) { return (size_t)__builtin_ctzll(word); }
HOT size_t highest_bit(uint64_t word) { return 63U ^ (size_t)__builtin_clzll(word); }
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

/* The 64 bits from `shift`, which is under 64, of the 128 in `high` and `low`. */
HOT uint64_t funnel(uint64_t high, uint64_t low, size_t shift)
{
#if defined(__GNUC__) && defined(__SIZEOF_INT128__)
    return (uint64_t)((__extension__(unsigned __int128) high << 64 | low) >> shift % 64);
#else
    return low >> shift | high << 1 << (63 - shift);
#endif
}

/* A 16-bit number with its bytes in little-endian order, and back again. */
HOT uint16_t little_endian(uint16_t number)
{
    const union {
        uint16_t number;
        unsigned char bytes[2];
    } probe = {1};
    return probe.bytes[0] == 1 ? number : (uint16_t)((unsigned)number << 8 | (unsigned)number >> 8);
}

/* ---- Groups of 16 numbers, none negative. Bit i of a mask is set if group[i] >= least. ---- */

HOT int32_t plain_largest_of(const int32_t *group)
{
    int32_t largest = 0;
    for (size_t i = 0; i < 16; i++) largest = group[i] > largest ? group[i] : largest;
    return largest;
}

HOT unsigned plain_mask_at_least(const int32_t *group, int32_t least)
{
    unsigned mask = 0;
    for (unsigned i = 0; i < 16; i++) mask |= (unsigned)(group[i] >= least) << i;
    return mask;
}

#if defined(__GNUC__) && defined(__SSE2__)
typedef int32_t int_lanes __attribute__((vector_size(16), aligned(4), may_alias));
typedef short short_lanes __attribute__((vector_size(16)));
typedef uint8_t byte_lanes __attribute__((vector_size(16), aligned(1), may_alias));
typedef char char_lanes __attribute__((vector_size(16)));

/* Eight numbers, each capped at INT16_MAX: SSE2 is best at 16 bits, which is mostly enough. */
HOT short_lanes narrowed(const int32_t *eight)
{
    return __builtin_ia32_packssdw128(((const int_lanes *)eight)[0], ((const int_lanes *)eight)[1]);
}

HOT unsigned mask_at_least(const int32_t *group, int32_t least)
{
    if (least > INT16_MAX) return plain_mask_at_least(group, least);
    const short below = (short)(least - 1);
    return (unsigned)__builtin_ia32_pmovmskb128(
        __builtin_ia32_packsswb128(narrowed(group) > below, narrowed(group + 8) > below));
}

HOT unsigned byte_mask_at_least(const uint8_t *group, uint8_t least)
{
    return (unsigned)__builtin_ia32_pmovmskb128((char_lanes)(*(const byte_lanes *)group >= least));
}

HOT int32_t largest_of(const int32_t *group)
{
    const short_lanes halves[2] = {narrowed(group), narrowed(group + 8)};
    short narrow[16], largest = 0;
    __builtin_memcpy(narrow, halves, sizeof narrow);
    for (size_t i = 0; i < 16; i++) largest = (short)(narrow[i] > largest ? narrow[i] : largest);
    return UNLIKELY(largest == INT16_MAX) ? plain_largest_of(group) : largest;
}
#else
#define mask_at_least plain_mask_at_least
#define largest_of plain_largest_of

HOT unsigned byte_mask_at_least(const uint8_t *group, uint8_t least)
{
    unsigned mask = 0;
    for (unsigned i = 0; i < 16; i++) mask |= (unsigned)(group[i] >= least) << i;
    return mask;
}
#endif

#endif
