/* Finds the call stack, passing over the C and C++ libraries' frames and our own.
 *
 * The compiler's unwinder can do that anywhere, but takes microseconds. So it is used the first
 * time that a stack is seen, and each frame's step is noted. After that, going from one frame to
 * the next is an addition.
 *
 * Stacks are numbers: see frames.h. These keep errno. Call them with no heap's lock held.
 */
#ifndef MYMALLOC_RUN_CALLERS_H
#define MYMALLOC_RUN_CALLERS_H

#include "range.h"

/* No stack has more frames. */
enum { CALLERS_MOST = 96 };

/* Call it once, before the others. Stacks get `depth` of the program's frames. For suppressions
 * they get at least as many as LeakSanitizer's, and the frames that reports pass over as well. */
INTERNAL void callers_start(unsigned depth, bool for_suppressions);

/* The stack of a call to malloc, or another of its family. The arguments are that function's
 * __builtin_return_address(0) and __builtin_frame_address(0), and it must not have returned. */
INTERNAL uint32_t callers_find(const void *returns_to, const void *own_frame);

/* In a signal handler, whose third argument is `context`: the stack of the instruction that was
 * interrupted. If the program has written over its stack, this can fault. */
INTERNAL uint32_t callers_at_signal(const void *context);

#endif
