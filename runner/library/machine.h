/* All that depends on the processor. x86-64 and aarch64 are known. On any other, the runner is
 * slower to find callers, and takes more of each stack for live, so it may miss a leak. */
#ifndef MYMALLOC_RUN_MACHINE_H
#define MYMALLOC_RUN_MACHINE_H

#include "range.h"

#include <signal.h>
#include <unwind.h>

/* ---- From a frame to its caller's ----
 *
 * A frame's link is two words: the caller's frame pointer, if it saves that, and then the return
 * address. A frame's step says how to get from its callee's link to its own.
 */

enum { STEP_UNKNOWN = 0, STEP_LAST = 2 };

struct machine_walk {
    const uintptr_t *link;
    uintptr_t frame_pointer; /* as the frame that the link returns to has it */
};

/* The frame pointer of a frame that the unwinder has reached. */
INTERNAL uintptr_t machine_frame_pointer(struct _Unwind_Context *context);

/* The step of a frame that lies in `frame` and returns to `returns_to`, or STEP_UNKNOWN. */
INTERNAL uint32_t machine_learn_step(struct range frame, uintptr_t frame_pointer,
                                     uintptr_t returns_to);

/* `own_frame` is a function's __builtin_frame_address(0). */
INTERNAL struct machine_walk machine_start_walk(const void *own_frame);

/* Moves to the next link, and gives its return address; or 0 if the step doesn't hold this time. */
INTERNAL uintptr_t machine_take_step(struct machine_walk *walk, uint32_t step);

/* ---- In a signal handler ---- */

/* If the signal came from a call to where there is no code: that call's return address. Else 0. */
INTERNAL uintptr_t machine_wild_call(const ucontext_t *context);

#endif
