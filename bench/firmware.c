/* Prints the instructions that a call of malloc or free takes on a Cortex-M, for each of memgrind's
 * workloads. size.sh runs it under QEMU's -icount, where time passes only by instructions, so that the
 * SysTick timer counts them. */

/* memgrind's timing is compiled here, though never linked. These names let it be. */
#define _POSIX_TIMERS 1
#define _POSIX_MONOTONIC_CLOCK 1
#include <stddef.h>
void *mymalloc_libc_malloc(size_t size);
void mymalloc_libc_free(void *block);

#define main memgrind_main
#include "../memgrind.c" /* NOLINT(bugprone-suspicious-include): for the workloads */
#undef main

enum { RUNS = 10, TICK_MASK = 0xFFFFFF, KNOWN_ROUNDS = 100000 };

/* It counts down, in 24 bits. */
static volatile struct systick {
    uint32_t control, reload, count;
} *const systick = (volatile struct systick *)0xE000E010; /* NOLINT(performance-no-int-to-ptr) */

static uint32_t ticks_since(uint32_t start) { return (start - systick->count) & TICK_MASK; }

static double instructions_a_tick(void)
{
    unsigned rounds = KNOWN_ROUNDS;
    const uint32_t start = systick->count;
    __asm__ volatile("1: subs %0, #1\n\tbne 1b" : "+l"(rounds) : : "cc");
    return 2.0 * KNOWN_ROUNDS / ticks_since(start);
}

/* One instruction each. A script that is played on these measures the player. */
__attribute__((naked)) static void *no_malloc(size_t size, const char *file, int line)
{
    __asm__("bx lr");
}
__attribute__((naked)) static void no_free(void *block, const char *file, int line)
{
    __asm__("bx lr");
}

static void *(*volatile allocate)(size_t size, const char *file, int line);
static void (*volatile release)(void *block, const char *file, int line);

__attribute__((noinline)) static uint32_t ticks_to_play(bool ours)
{
    allocate = ours ? mymalloc : no_malloc;
    release = ours ? myfree : no_free;
    const uint32_t start = systick->count;
    for (const struct step *step = script; step < script + steps; step++) {
        if (step->size != 0)
            blocks[step->slot] = allocate(step->size, __FILE__, __LINE__);
        else
            release(blocks[step->slot], __FILE__, __LINE__);
    }
    return ticks_since(start);
}

int main(void)
{
    systick->reload = TICK_MASK;
    systick->count = 0;
    systick->control = 5; /* on, from the processor's clock */
    const double scale = instructions_a_tick();
    for (unsigned i = 0; i < WORKLOADS; i++) {
        double ticks = 0, calls = 0;
        random_state = WORKLOADS + i; /* as with memgrind's first seed */
        for (int run = 0; run < RUNS; run++) {
            steps = 0;
            workloads[i].write();
            ticks += ticks_to_play(true) - ticks_to_play(false);
            calls += (double)steps;
            if (!is_heap_empty()) return 1;
        }
        printf("%.1f\n", ticks * scale / calls + 1);
    }
    return 0;
}
