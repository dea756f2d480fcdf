/* A block's origin: the stack that allocated it and the kind of function, as one number.
 *
 *     | alignment: 6 bits | is an array | stack: 22 bits | family: 2 bits |
 *
 * The top two fields are 0 but for an aligned `new`. So most origins are small, and regions.h
 * stores them in few bytes.
 */
#ifndef MYMALLOC_RUN_ORIGINS_H
#define MYMALLOC_RUN_ORIGINS_H

#include "frames.h"

#include "../../mymalloc.h"

enum family { FAMILY_MALLOC, FAMILY_NEW, FAMILY_NEW_ARRAY, FAMILY_ALIGNED_NEW };

enum { FAMILY_BITS = 2, ARRAY_SHIFT = FAMILY_BITS + FRAME_BITS, ALIGNMENT_SHIFT = ARRAY_SHIFT + 1 };

/* For a block whose heap has lost track of it. Its stack is 0, and no new is that aligned. */
#define ORIGIN_UNKNOWN (UINT32_C(63) << ALIGNMENT_SHIFT | FAMILY_ALIGNED_NEW)

/* A manner is an origin without its stack. The first three families are manners as they stand. */
INLINE uint32_t origins_aligned_manner(bool is_array, size_t alignment)
{
    const uint32_t power = alignment != 0 ? (uint32_t)__builtin_ctzll(alignment) : 0;
    return power << ALIGNMENT_SHIFT | (uint32_t)is_array << ARRAY_SHIFT | FAMILY_ALIGNED_NEW;
}

INLINE uint32_t origins_join(uint32_t manner, uint32_t stack)
{
    return manner | stack << FAMILY_BITS;
}

INLINE uint32_t origins_stack(uint32_t origin) { return (origin >> FAMILY_BITS) % MOST_FRAMES; }

INLINE uint32_t origins_manner(uint32_t origin)
{
    return origin ^ origins_join(0, origins_stack(origin));
}

INLINE enum family origins_family(uint32_t origin)
{
    return (enum family)(origin % (1U << FAMILY_BITS));
}

INLINE bool origins_is_array(uint32_t origin)
{
    return origins_family(origin) == FAMILY_NEW_ARRAY || (origin >> ARRAY_SHIFT) % 2 != 0;
}

/* The alignment that was passed to `new`, or 0 if none was. */
INLINE size_t origins_alignment(uint32_t origin)
{
    if (origins_family(origin) != FAMILY_ALIGNED_NEW) return 0;
    return (size_t)1 << (origin >> ALIGNMENT_SHIFT);
}

/* The "file" of every place that the library is told of. The "line" is a number of ours. */
INTERNAL const char *origins_file(void);

/* What is known of a live block, wherever it lies. */
struct facts {
    size_t size;
    uint32_t origin;
};

#endif
