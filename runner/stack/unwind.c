/* Finds the call stack, passing over the C and C++ libraries' frames and our own.
 *
 * The compiler's unwinder can do that anywhere, but takes microseconds. So it is used the first time
 * that a return address is met, and the step from that frame to its caller's is noted. From then on,
 * going from one frame to the next is an addition.
 */
#include "stack.h"

#include "../os/cpu.h"
#include "../os/elf.h"
#include "../os/process.h"
#include "../os/thread.h"

#include <setjmp.h>

/* A deep stack has more frames than a report shows, since a C++ container can take a dozen. */
enum { DEEP_FRAMES = 20, FRAMES_FOR_SUPPRESSIONS = 30 /* as LeakSanitizer */ };

/* How many of the program's own frames each kind of stack gets. */
static struct {
    uint32_t shallow[STACK_USES], deep;
    bool is_given, is_for_suppressions;
} depths;

/* In a program built with -g, every block gets a second frame, which shows who called an xmalloc. */
void unwind_start(void)
{
    const uint32_t depth = (uint32_t)process_options()->stack;
    depths.is_given = depth != 0;
    depths.is_for_suppressions = process_options()->suppressions[0] != '\0';
    depths.deep = depths.is_given ? depth : DEEP_FRAMES;
    depths.shallow[FOR_FREE] = depths.shallow[FOR_ALLOCATION] = depths.is_given ? depth : 1;
    if (depths.is_for_suppressions && depth < FRAMES_FOR_SUPPRESSIONS)
        depths.shallow[FOR_ALLOCATION] = FRAMES_FOR_SUPPRESSIONS;
    else if (program_detail() == PROGRAM_WITH_LINES && !depths.is_given)
        depths.shallow[FOR_ALLOCATION] = 2;
}

/* ---- The frames found so far ---- */

struct backtrace {
    uint32_t wanted;   /* how many more of the program's own frames to record */
    bool keeps_hidden; /* whether to record the others too */
    uint32_t depth;
    struct frame *innermost; /* the first that is not ours: it stands in if none is recorded */
    struct frame *frames[MOST_STACK_DEPTH];
};

static void start_backtrace(struct backtrace *trace, uint32_t wanted, bool keeps_hidden)
{
    trace->wanted = wanted;
    trace->keeps_hidden = keeps_hidden;
    trace->depth = 0;
    trace->innermost = NULL;
}

static void record_frame(struct backtrace *trace, struct frame *frame)
{
    if (!frame->is_hidden) {
        trace->wanted--;
    } else {
        if (trace->innermost == NULL && !frame->module->is_ours) trace->innermost = frame;
        if (!trace->keeps_hidden || trace->depth + trace->wanted == MOST_STACK_DEPTH) return;
    }
    trace->frames[trace->depth++] = frame;
}

static uint32_t finish_backtrace(struct backtrace *trace)
{
    if (trace->depth == 0 && trace->innermost != NULL)
        trace->frames[trace->depth++] = trace->innermost;
    return trace->depth != 0 ? stack_table_add(trace->frames, trace->depth) : 0;
}

/* ---- The first time: the compiler's unwinder ---- */

struct unwinding {
    struct backtrace *trace;
    uintptr_t start; /* a return address, or 0 for the instruction that a signal interrupted */
    bool has_started;
    struct frame *callee;                   /* the last frame, if its step can be learnt; */
    uintptr_t stack_pointer, frame_pointer; /* and its registers */
};

static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *context, void *data)
{
    struct unwinding *state = data;
    int interrupted = 0; /* by a signal, so that the address is not one after a call */
    const uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    const bool is_start = state->start != 0 ? address == state->start : interrupted;
    if (!state->has_started && !is_start) return _URC_NO_REASON;
    if (interrupted) state->callee = NULL; /* a signal's frame varies in size */
    /* Past the top of a stack that the program made for itself, any word may seem a return address. */
    if (address == 0 || (state->trace->depth > 0 && module_at(address - 1)->path[0] == '\0'))
        return _URC_END_OF_STACK;
    state->has_started = true;

    const uintptr_t stack_pointer = _Unwind_GetCFA(context);
    const uintptr_t frame_pointer = cpu_frame_pointer(context);
    if (state->callee != NULL) {
        const struct range extent = {state->stack_pointer, stack_pointer};
        const uint32_t step = cpu_learn_step(extent, state->frame_pointer, frame_pointer, address);
        __atomic_store_n(&state->callee->step, step, __ATOMIC_RELAXED);
    }
    struct frame *frame = frame_add(address + (interrupted != 0));
    state->callee = NULL;
    if (frame == NULL) return _URC_END_OF_STACK;
    record_frame(state->trace, frame);
    if (state->trace->wanted == 0) return _URC_END_OF_STACK;
    if (!interrupted) state->callee = frame;
    state->stack_pointer = stack_pointer;
    state->frame_pointer = frame_pointer;
    return _URC_NO_REASON;
}

static __thread sigjmp_buf *out_of_unwinder;

void unwind_escape(void)
{
    if (out_of_unwinder != NULL) siglongjmp(*out_of_unwinder, 1);
}

/* The unwinder trusts the stack, so it can fault. Other signals wait, or a fault in one of their
 * handlers would be taken for the unwinder's. */
static void run_unwinder(void *state)
{
    sigjmp_buf escape;
    sigset_t others, before;
    (void)sigfillset(&others);
    (void)sigdelset(&others, SIGSEGV);
    (void)sigdelset(&others, SIGBUS);
    system_set_mask(SIG_SETMASK, &others, &before);
    if (sigsetjmp(escape, 0) == 0) {
        out_of_unwinder = &escape;
        (void)_Unwind_Backtrace(visit_frame, state);
    }
    out_of_unwinder = NULL;
    system_set_mask(SIG_SETMASK, &before, NULL);
}

NOINLINE static void unwind_slowly(struct backtrace *trace, uintptr_t start)
{
    const struct system_state saved = system_save_state();
    struct unwinding state = {.trace = trace, .start = start};
    call_on_signal_stack(run_unwinder, &state); /* it needs more than a small coroutine has */
    uint32_t unknown = STEP_UNKNOWN;
    if (state.callee != NULL) /* the stack ended there */
        (void)__atomic_compare_exchange_n(&state.callee->step, &unknown, STEP_LAST, false,
                                          __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    system_restore_state(saved);
}

/* ---- Every later time: the steps ---- */

/* Follows the steps, and records each frame. False if a step is not known, or doesn't hold this time.
 * A wrong one, as for the loader's trampoline that aligns the stack, leads to no known frame. */
static bool step_through(struct backtrace *trace, uintptr_t address, const void *own_frame)
{
    struct cpu_walk walk = cpu_start_walk(own_frame);
    for (struct frame *frame = NULL; (frame = frame_find(address)) != NULL;) {
        record_frame(trace, frame);
        const uint32_t step = __atomic_load_n(&frame->step, __ATOMIC_RELAXED);
        if (trace->wanted == 0 || step == STEP_LAST) return true;
        if (step == STEP_UNKNOWN) break;
        address = cpu_take_step(&walk, step);
    }
    return false;
}

static uint32_t unwind_from(const void *returns_to, const void *own_frame, uint32_t wanted,
                            bool keeps_hidden)
{
    struct backtrace trace;
    start_backtrace(&trace, wanted, keeps_hidden);
    if (!step_through(&trace, (uintptr_t)returns_to, own_frame)) {
        start_backtrace(&trace, wanted, keeps_hidden);
        unwind_slowly(&trace, (uintptr_t)returns_to);
    }
    return finish_backtrace(&trace);
}

/* Starts among our own frames, so it needs nothing from the function that the program called. */
NOINLINE static uint32_t unwind_own_caller(uint32_t wanted, bool keeps_hidden)
{
    const uint32_t stack =
        unwind_from(__builtin_return_address(0), __builtin_frame_address(0), wanted, keeps_hidden);
    KEEP_ORDER(); /* a tail call would give this frame up */
    return stack;
}

/* ---- The kinds of stack ---- */

uint32_t unwind_cached(const void *returns_to, enum stack_use use)
{
    const struct frame *frame = frame_recent((uintptr_t)returns_to);
    return frame != NULL ? __atomic_load_n(&frame->stacks[use], __ATOMIC_RELAXED) : 0;
}

uint32_t unwind_call(const void *returns_to, const void *own_frame, enum stack_use use)
{
    const uint32_t wanted = depths.shallow[use];
    /* A suppression may name any function in the stack, strdup and calloc too. */
    if (depths.is_for_suppressions && use == FOR_ALLOCATION) return unwind_own_caller(wanted, true);
    const uint32_t stack = unwind_from(returns_to, own_frame, wanted, false);
    struct frame *frame = wanted == 1 ? frame_recent((uintptr_t)returns_to) : NULL;
    if (frame != NULL && !frame->is_hidden)
        __atomic_store_n(&frame->stacks[use], stack, __ATOMIC_RELAXED);
    return stack;
}

uint32_t unwind_here(void) { return unwind_own_caller(depths.deep, false); }

/* Between a stripped program and the system's libraries, callers would be bare offsets. They are not
 * worth the time, which a script of short programs would notice. */
uint32_t unwind_deepen(uint32_t shallow)
{
    struct stack *stack = stack_table_at(shallow);
    if (depths.is_given || stack->depth == 0) return shallow;
    const struct loaded_module *module = stack->frames[0]->module;
    if (module->is_ours) return shallow; /* it is for suppressions, and deep already */
    if (module->is_system && program_detail() == PROGRAM_STRIPPED) return shallow;
    const uint32_t deep = unwind_here();
    __atomic_store_n(&stack->example, deep, __ATOMIC_RELAXED);
    return deep != 0 ? deep : shallow;
}

/* After a call to where there is no code, the unwinder has no table to start from. */
uint32_t unwind_signal(const ucontext_t *context)
{
    const uintptr_t returns_to = cpu_wild_call(context);
    const struct system_state saved = system_save_state();
    struct backtrace trace;
    start_backtrace(&trace, depths.deep, false);
    if (returns_to == 0) unwind_slowly(&trace, 0);
    if (system_can_read(returns_to)) trace.innermost = frame_add(returns_to);
    system_restore_state(saved);
    return finish_backtrace(&trace);
}
