/* The table of call stacks. A frame is a return address and the frame that it called, so the
 * number of a stack's outermost frame stands for the whole stack:
 *
 *     frame 7 = {in main, callee 3}  ->  frame 3 = {in xmalloc, callee 0}
 *
 * Number 0 is a stack that was not recorded. Frames are only ever added, each by one atomic step,
 * so the table needs no lock.
 */
#ifndef MYMALLOC_RUN_FRAMES_H
#define MYMALLOC_RUN_FRAMES_H

#include "binaries.h"

/* Every number fits in this many bits. They are given out in order, from 1. */
enum { FRAME_BITS = 22, MOST_FRAMES = 1 << FRAME_BITS };

struct frame {
    uintptr_t address;
    const struct binary *binary;
    uint32_t callee;                 /* or 0 */
    uint32_t next;                   /* in the same bucket, or 0 */
    uint32_t step;                   /* how to reach the caller's frame; see machine.h */
    bool hidden;                     /* not the program's own code, so reports pass over it */
    const struct named_place *place; /* see names.h */
};

/* Call it before the others, if stacks are to have more than one frame. */
INTERNAL void frames_expect_many(void);

/* `number` is one that frames_add has returned. */
INTERNAL struct frame *frames_at(uint32_t number);

/* A frame's number, or 0 if it has none yet. */
INTERNAL uint32_t frames_find(uint32_t callee, uintptr_t address);

/* A frame's number, which is new if need be. 0 if there is no room. See binaries_at for locks. */
INTERNAL uint32_t frames_add(uint32_t callee, uintptr_t address);

/* More than every number given out so far. */
INTERNAL uint32_t frames_count(void);

#endif
