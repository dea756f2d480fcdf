/* Finds who called malloc, passing over the C and C++ libraries' own frames.
 *
 * The compiler's unwinder can do that anywhere, but takes microseconds. So it is used the first
 * time that a stack is seen, and the size of each frame is noted. After that, going from one frame
 * to the next is an addition.
 */
#ifndef MYMALLOC_RUN_CALLERS_H
#define MYMALLOC_RUN_CALLERS_H

#include "frames.h"
#include "machine.h"

#include <unwind.h>

/* A frame's step is its size in bytes, or one of the first two. A frame with a frame pointer can
 * vary in size, as with alloca, so its step is checked against that pointer at each use. */
enum { STEP_UNKNOWN = 0, STEP_LAST = 2, STEP_CHECKED = 1 };

struct trace {
    unsigned wanted;    /* how many more of the program's frames to record */
    uint32_t stack;     /* those recorded so far */
    uint32_t innermost; /* stands in if no frame is the program's */
};

static inline void take_frame(struct trace *trace, uint32_t number)
{
    if (frames[number].hidden) return;
    trace->stack = number;
    trace->wanted--;
}

static inline uint32_t stack_of(const struct trace *trace)
{
    return trace->stack != 0 ? trace->stack : trace->innermost;
}

/* ---- The first time ---- */

struct unwinding {
    struct trace trace;
    uintptr_t first_address; /* the frames before this one are ours */
    struct frame *last;      /* the frame before this one, and its registers */
    uintptr_t stack_pointer, frame_pointer;
};

/* The loader has frames that vary in size without a frame pointer. */
static void note_step(const struct unwinding *state, uintptr_t end)
{
    const struct range frame = {state->stack_pointer, end};
    if (!KNOWN_MACHINE || state->last->module->is_loader || end - frame.start > INT32_MAX) return;
    const uint32_t check = contains(frame, state->frame_pointer) ? STEP_CHECKED : 0;
    __atomic_store_n(&state->last->step, (uint32_t)(end - frame.start) | check, __ATOMIC_RELAXED);
}

static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *context, void *data)
{
    struct unwinding *state = data;
    int interrupted = 0; /* by a signal, so that the address is not one after a call */
    const uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    if (state->last == NULL && address != state->first_address) return _URC_NO_REASON;
    if (address == 0) {
        __atomic_store_n(&state->last->step, STEP_LAST, __ATOMIC_RELAXED);
        return _URC_END_OF_STACK;
    }
    if (state->last != NULL && !interrupted) note_step(state, _Unwind_GetCFA(context));

    const uint32_t number = add_frame(state->trace.stack, address + (interrupted != 0));
    if (number == 0) return _URC_END_OF_STACK;
    if (state->last == NULL) state->trace.innermost = number;
    take_frame(&state->trace, number);
    state->last = &frames[number];
    state->stack_pointer = _Unwind_GetCFA(context);
    state->frame_pointer = KNOWN_MACHINE ? _Unwind_GetGR(context, FRAME_POINTER) : 0;
    return state->trace.wanted > 0 ? _URC_NO_REASON : _URC_END_OF_STACK;
}

__attribute__((noinline)) static uint32_t unwind_stack(uintptr_t address, unsigned depth)
{
    const struct caller_state saved = save_caller_state();
    struct unwinding state = {{depth, 0, 0}, address, NULL, 0, 0};
    (void)_Unwind_Backtrace(visit_frame, &state);
    restore_caller_state(saved);
    return stack_of(&state.trace);
}

/* ---- Every later time ---- */

/* `link` is a frame's end: a saved frame pointer, if it has one, and then its return address.
 * Returns 0 at the first frame that can't be stepped over. */
__attribute__((noinline)) static uint32_t step_through(uint32_t number, const uintptr_t *link,
                                                       unsigned depth)
{
    struct trace trace = {depth, 0, number};
    uintptr_t frame_pointer = KNOWN_MACHINE ? link[0] : 0;
    do {
        take_frame(&trace, number);
        const uint32_t step = __atomic_load_n(&frames[number].step, __ATOMIC_RELAXED);
        if (trace.wanted == 0 || step == STEP_LAST) return stack_of(&trace);
        if (step == STEP_UNKNOWN) return 0;
        link += step / sizeof *link;
        if ((step & STEP_CHECKED) != 0) {
            if (frame_pointer != (uintptr_t)link) return 0;
            frame_pointer = link[0];
        }
    } while ((number = find_frame(trace.stack, link[1])) != 0);
    return 0;
}

/* The number of the stack of `depth` callers. The other two arguments are the return address and
 * the frame address of malloc, or whichever of its family was called. */
__attribute__((always_inline)) static inline uint32_t
find_stack(const void *returns_to, const void *own_frame, unsigned depth)
{
    uint32_t stack = find_frame(0, (uintptr_t)returns_to);
    if (stack != 0 && (depth > 1 || frames[stack].hidden))
        stack = step_through(stack, own_frame, depth);
    return stack != 0 ? stack : unwind_stack((uintptr_t)returns_to, depth);
}

#endif
