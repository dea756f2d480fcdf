/* What counts as a pointer to a block: any word whose value is an address within it. Words are counted
 * from the start of what holds them, since under guard=exact a block may start anywhere. */
#ifndef MYMALLOC_RUN_POINTERS_H
#define MYMALLOC_RUN_POINTERS_H

#include "system.h"

#include <string.h>

/* Takes the next word off the front of a range. False if there is none. */
INLINE bool pointers_next(struct range *range, uintptr_t *word)
{
    const uintptr_t at = range->start;
    if (at + sizeof *word > range->end) return false;
    memcpy(word, range_words(at), sizeof *word);
    range->start = at + sizeof *word;
    return true;
}

/* A pointer to an empty array points at its block's end. C++ may put a count of 0 before it. */
INLINE bool pointers_reach(uintptr_t pointer, struct range block)
{
    if (pointer != block.end) return range_contains(block, pointer);
    const size_t size = block.end - block.start;
    uintptr_t count = 1;
    if (size == sizeof count && system_can_read(block.start)) (void)pointers_next(&block, &count);
    return size == 0 || count == 0;
}

#endif
