/* A block's tag: the stack that allocated it and the kind of function, as one number.
 *
 *     | alignment: 6 bits | is an array | stack: 22 bits | family: 2 bits |
 *
 * The top two fields are 0 but for an aligned `new`. So most tags are small, and a heap
 * stores them in few bytes.
 */
#ifndef MYMALLOC_RUN_TAG_H
#define MYMALLOC_RUN_TAG_H

#include "stack.h"

#include "../../mymalloc.h"

enum family { FAMILY_MALLOC, FAMILY_NEW, FAMILY_NEW_ARRAY, FAMILY_ALIGNED_NEW };

enum { FAMILY_BITS = 2, ARRAY_SHIFT = FAMILY_BITS + STACK_BITS, ALIGNMENT_SHIFT = ARRAY_SHIFT + 1 };

/* An allocation kind is a tag with its stack cleared. For malloc, new and new[] that is the family
 * itself. No kind is TOOL_LOST_TAG, since no new is aligned to 2^63. */
INLINE uint32_t tag_aligned_kind(bool is_array, size_t alignment)
{
    const uint32_t power = alignment != 0 ? (uint32_t)__builtin_ctzll(alignment) : 0;
    return power << ALIGNMENT_SHIFT | (uint32_t)is_array << ARRAY_SHIFT | FAMILY_ALIGNED_NEW;
}

INLINE uint32_t tag_join(uint32_t kind, uint32_t stack) { return kind | stack << FAMILY_BITS; }

INLINE uint32_t tag_stack(uint32_t tag) { return (tag >> FAMILY_BITS) % MOST_STACKS; }

INLINE uint32_t tag_kind(uint32_t tag) { return tag ^ tag_join(0, tag_stack(tag)); }

INLINE enum family tag_family(uint32_t tag) { return (enum family)(tag % (1U << FAMILY_BITS)); }

INLINE bool tag_is_array(uint32_t tag)
{
    return tag_family(tag) == FAMILY_NEW_ARRAY || (tag >> ARRAY_SHIFT) % 2 != 0;
}

/* The alignment that was passed to `new`, or 0 if none was. */
INLINE size_t tag_alignment(uint32_t tag)
{
    if (tag_family(tag) != FAMILY_ALIGNED_NEW) return 0;
    return (size_t)1 << (tag >> ALIGNMENT_SHIFT);
}

/* What is known of a live block, wherever it lies. */
struct block_info {
    size_t size;
    uint32_t tag;
};

#endif
