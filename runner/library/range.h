/* Stretches of memory. Stacks, mappings and roots are all found as numbers, not as pointers. */
#ifndef MYMALLOC_RUN_RANGE_H
#define MYMALLOC_RUN_RANGE_H

#include "../supported.h"

#include "../../src/platform/compiler.h"

struct range {
    uintptr_t start, end; /* `end` is the first address after it */
};

INLINE struct range range_of(const void *start, size_t size)
{
    return (struct range){(uintptr_t)start, (uintptr_t)start + size};
}

INLINE bool range_contains(struct range range, uintptr_t address)
{
    return address - range.start < range.end - range.start;
}

/* Of two ranges, the one that starts first. An `end` of 0 stands for none. */
INLINE struct range range_lower(struct range a, struct range b)
{
    return b.end == 0 || (a.end != 0 && a.start <= b.start) ? a : b;
}

/* The words from an address on. */
INLINE const uintptr_t *range_words(uintptr_t address)
{
    return (const uintptr_t *)address; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE void *range_pointer(uintptr_t address)
{
    return (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE size_t range_length(struct range range) { return range.end - range.start; }

/* `unit` is a power of two. */
INLINE uintptr_t range_round_down(uintptr_t number, size_t unit) { return number & ~(unit - 1); }
INLINE uintptr_t range_round_up(uintptr_t number, size_t unit)
{
    return range_round_down(number + unit - 1, unit);
}

#endif
