/* Measures one call on a Cortex-M3: its instructions, and the bytes of stack that it takes.
 *
 * Under QEMU's -icount shift=7, the SysTick timer of an mps2-an385 ticks 3.2 times an instruction. The
 * stack is painted before the call, and the deepest change is found after it.
 */
#ifndef BENCH_MEASURE_H
#define BENCH_MEASURE_H

#include <stdint.h>

#ifndef PAINTED_WORDS
#define PAINTED_WORDS 256
#endif

enum { PAINT = 0x5AC3A55C, TICK_MASK = 0xFFFFFF, HAS_WRAPPED = 1 << 16 };

/* It counts down, in 24 bits. */
static volatile struct systick {
    uint32_t control, reload, count;
} *const systick = (volatile struct systick *)0xE000E010; /* NOLINT(performance-no-int-to-ptr) */

/* What the calls of one kind have cost so far. */
struct cost {
    unsigned calls, all_instructions, most_instructions, most_stack;
};

/* These have no frame of their own, so the stack pointer is that of the call. */
#define IN_CALLER __attribute__((always_inline)) static inline

IN_CALLER volatile uint32_t *stack_pointer(void)
{
    volatile uint32_t *pointer = 0;
    __asm__ volatile("mov %0, sp" : "=r"(pointer));
    return pointer;
}

IN_CALLER uint32_t start_measuring(void)
{
    for (int depth = PAINTED_WORDS; depth > 0; depth--) stack_pointer()[-depth] = PAINT;
    systick->reload = TICK_MASK;
    systick->control = 5; /* on, from the processor's clock */
    systick->count = 0;
    return systick->count;
}

IN_CALLER void stop_measuring(struct cost *cost, uint32_t started)
{
    const uint32_t ticks = (started - systick->count) & TICK_MASK;
    const unsigned instructions = (systick->control & HAS_WRAPPED ? TICK_MASK : ticks) * 10 / 32;
    int depth = PAINTED_WORDS;
    while (depth > 0 && stack_pointer()[-depth] == PAINT) depth--;
    cost->calls++;
    cost->all_instructions += instructions;
    if (instructions > cost->most_instructions) cost->most_instructions = instructions;
    if (4U * depth > cost->most_stack) cost->most_stack = 4U * depth;
}

#endif
