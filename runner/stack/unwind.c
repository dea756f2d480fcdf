/* Finds the stack of a call or a signal. */
#include "stack.h"

#include "../os/cpu.h"
#include "../os/os.h"
#include "../os/process.h"

#include <errno.h>

enum { DEPTH_FOR_SUPPRESSIONS = 30 };

static unsigned recorded_depth = 1;
static bool records_hidden_frames;

struct trace {
    unsigned wanted;    /* how many more of the program's frames to record */
    unsigned spare;     /* and how many more hidden ones may be */
    uint32_t stack;     /* those recorded so far */
    uint32_t innermost; /* stands in if there are none */
};

void unwind_start(unsigned depth, bool for_suppressions)
{
    const unsigned least = for_suppressions ? DEPTH_FOR_SUPPRESSIONS : 1;
    recorded_depth = depth > least ? depth : least;
    records_hidden_frames = for_suppressions;
    if (recorded_depth > 1) stack_table_expect_many();
}

static struct trace start_trace(uint32_t innermost)
{
    const unsigned spare = records_hidden_frames ? MOST_STACK_DEPTH - recorded_depth : 0;
    return (struct trace){recorded_depth, spare, 0, innermost};
}

static void trace_frame(struct trace *trace, uint32_t number)
{
    unsigned *left = stack_table_at(number)->hidden ? &trace->spare : &trace->wanted;
    if (*left == 0) return;
    --*left;
    trace->stack = number;
}

static uint32_t traced_stack(const struct trace *trace)
{
    return trace->stack != 0 ? trace->stack : trace->innermost;
}

/* ---- The first time ---- */

struct unwinding {
    struct trace trace;
    uintptr_t
        first_address;  /* where to start, or 0 for the instruction that a signal interrupted */
    struct frame *last; /* the frame before this one, if its step can be learnt */
    uintptr_t stack_pointer, frame_pointer; /* that frame's */
};

/* A step depends only on the address. So the frame with that address and no callee gets it too, and
 * lends it to new stacks. */
static void note_step(const struct unwinding *state, uintptr_t end, uintptr_t returns_to)
{
    const struct range frame = {state->stack_pointer, end};
    const uint32_t step =
        returns_to == 0 ? STEP_LAST : cpu_learn_step(frame, state->frame_pointer, returns_to);
    __atomic_store_n(&state->last->step, step, __ATOMIC_RELAXED);
    const uint32_t lender = stack_table_add(0, state->last->address);
    if (lender != 0) __atomic_store_n(&stack_table_at(lender)->step, step, __ATOMIC_RELAXED);
}

static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *context, void *data)
{
    struct unwinding *state = data;
    int interrupted = 0; /* by a signal, so that the address is not one after a call */
    const uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    const bool is_first = state->first_address != 0 ? address == state->first_address : interrupted;
    if (state->trace.innermost == 0 && !is_first) return _URC_NO_REASON;
    if (state->last != NULL && !interrupted) note_step(state, _Unwind_GetCFA(context), address);
    if (address == 0) return _URC_END_OF_STACK;

    const uint32_t number = stack_table_add(state->trace.stack, address + (interrupted != 0));
    if (number == 0) return _URC_END_OF_STACK;
    if (state->trace.innermost == 0) state->trace.innermost = number;
    trace_frame(&state->trace, number);
    /* The loader has frames that vary in size without a frame pointer. */
    state->last =
        interrupted || stack_table_at(number)->module->is_loader ? NULL : stack_table_at(number);
    state->stack_pointer = _Unwind_GetCFA(context);
    state->frame_pointer = cpu_frame_pointer(context);
    return state->trace.wanted > 0 ? _URC_NO_REASON : _URC_END_OF_STACK;
}

__attribute__((noinline)) static uint32_t unwind_stack(uintptr_t first_address)
{
    const struct system_state saved = system_save_state();
    struct unwinding state = {start_trace(0), first_address, NULL, 0, 0};
    (void)_Unwind_Backtrace(visit_frame, &state);
    system_restore_state(saved);
    return traced_stack(&state.trace);
}

/* ---- Every later time ---- */

/* A new frame at an address that has been seen before, or 0. */
__attribute__((noinline)) static uint32_t add_known_frame(uint32_t callee, uintptr_t address)
{
    const uint32_t lender = stack_table_find(0, address);
    if (lender == 0) return 0;
    const int saved = errno;
    const uint32_t number = stack_table_add(callee, address);
    errno = saved;
    const uint32_t step = __atomic_load_n(&stack_table_at(lender)->step, __ATOMIC_RELAXED);
    if (number != 0) __atomic_store_n(&stack_table_at(number)->step, step, __ATOMIC_RELAXED);
    return number;
}

/* Returns 0 at the first frame that can't be stepped over. */
__attribute__((noinline)) static uint32_t step_through(uint32_t number, const void *own_frame)
{
    struct trace trace = start_trace(number);
    struct cpu_walk walk = cpu_start_walk(own_frame);
    while (number != 0) {
        trace_frame(&trace, number);
        const uint32_t step = __atomic_load_n(&stack_table_at(number)->step, __ATOMIC_RELAXED);
        if (trace.wanted == 0 || step == STEP_LAST) return traced_stack(&trace);
        if (step == STEP_UNKNOWN) return 0;
        const uintptr_t address = cpu_take_step(&walk, step);
        number = stack_table_find(trace.stack, address);
        if (number == 0) number = add_known_frame(trace.stack, address);
    }
    return 0;
}

uint32_t unwind_call(const void *returns_to, const void *own_frame)
{
    uint32_t stack = stack_table_find(0, (uintptr_t)returns_to);
    if (stack != 0 && (recorded_depth > 1 || stack_table_at(stack)->hidden))
        stack = step_through(stack, own_frame);
    return stack != 0 ? stack : unwind_stack((uintptr_t)returns_to);
}

/* The unwinder reads the code at an address that it has no table for, so it can't be given one
 * that is unreadable. */
uint32_t unwind_signal(const void *context)
{
    const uintptr_t returns_to = cpu_wild_call(context);
    if (returns_to == 0) return unwind_stack(0);
    const struct system_state saved = system_save_state();
    const uint32_t stack = system_can_read(returns_to) ? stack_table_add(0, returns_to) : 0;
    system_restore_state(saved);
    return stack;
}

/* An address's low bits are its place. The entry there holds its other bits, and then the stack. */
enum { STACK_CACHE_SIZE = 1024 };
static uintptr_t stack_cache[STACK_CACHE_SIZE];

static uintptr_t *stack_cache_entry(const void *address)
{
    return &stack_cache[(uintptr_t)address % STACK_CACHE_SIZE];
}

static uintptr_t stack_cache_key(const void *address)
{
    return (uintptr_t)address / STACK_CACHE_SIZE;
}

uint32_t stack_cache_find(const void *returns_to)
{
    const uintptr_t entry = __atomic_load_n(stack_cache_entry(returns_to), __ATOMIC_ACQUIRE);
    return entry >> FRAME_BITS == stack_cache_key(returns_to) ? (uint32_t)(entry % MOST_FRAMES) : 0;
}

uint32_t stack_cache_learn(const void *returns_to, const void *own_frame)
{
    const uint32_t stack = unwind_call(returns_to, own_frame);
    if (stack == 0 || scope_options()->stack > 1 || scope_options()->suppressions[0] != '\0')
        return stack;
    if (stack_cache_key(returns_to) > UINTPTR_MAX >> FRAME_BITS) return stack; /* as with 32 bits */
    if (stack_table_at(stack)->address == (uintptr_t)returns_to && !stack_table_at(stack)->hidden)
        __atomic_store_n(stack_cache_entry(returns_to),
                         stack_cache_key(returns_to) << FRAME_BITS | stack, __ATOMIC_RELEASE);
    return stack;
}

void stack_cache_clear(void)
{
    for (size_t i = 0; i < STACK_CACHE_SIZE; i++)
        __atomic_store_n(&stack_cache[i], 0, __ATOMIC_RELAXED);
}
