/* The most instructions and stack that one call takes on a Cortex-M3, in heaps that are made to be
 * hard. worst_call.sh runs it. Under QEMU's -icount shift=7, the SysTick timer of an mps2-an385 ticks
 * 3.2 times an instruction. */
#include "../mymalloc.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifndef MYMALLOC_HEAP_SIZE
#define MYMALLOC_HEAP_SIZE 65536
#endif

enum { MOST_BLOCKS = MYMALLOC_HEAP_SIZE / 4, CHURNED = MYMALLOC_HEAP_SIZE / 65536 * 1100 };
enum { GROUP = 8, TICK_MASK = 0xFFFFFF, HAS_WRAPPED = 1 << 16 };
enum call { MALLOC, FREE, FAILED, STATS, REALLOC, BAD_FREE, CALLS };

/* It counts down, in 24 bits. */
static volatile struct systick {
    uint32_t control, reload, count;
} *const systick = (volatile struct systick *)0xE000E010; /* NOLINT(performance-no-int-to-ptr) */

static void *blocks[MOST_BLOCKS];
static unsigned most_instructions[CALLS], most_stack[CALLS];

/* ---- Measuring. The stack is painted before a call, and the deepest change is found after it. ---- */

enum { PAINT = 0x5AC3A55C, PAINTED_WORDS = MYMALLOC_HEAP_SIZE > 65536 ? 0 : 256 };

/* These have no frame of their own, so the stack pointer is that of the call. */
#define IN_CALLER __attribute__((always_inline)) static inline

IN_CALLER volatile uint32_t *stack_pointer(void)
{
    volatile uint32_t *pointer = NULL;
    __asm__ volatile("mov %0, sp" : "=r"(pointer));
    return pointer;
}

IN_CALLER uint32_t start_measuring(void)
{
    for (int depth = PAINTED_WORDS; depth > 0; depth--) stack_pointer()[-depth] = PAINT;
    systick->count = 0;
    return systick->count;
}

IN_CALLER void stop_measuring(enum call call, uint32_t started)
{
    const uint32_t ticks = (started - systick->count) & TICK_MASK;
    const unsigned instructions = (systick->control & HAS_WRAPPED ? TICK_MASK : ticks) * 10 / 32;
    int depth = PAINTED_WORDS;
    while (depth > 0 && stack_pointer()[-depth] == PAINT) depth--;
    if (instructions > most_instructions[call]) most_instructions[call] = instructions;
    if (4U * depth > most_stack[call]) most_stack[call] = 4U * depth;
}

static void *take(int slot, size_t size)
{
    const uint32_t started = start_measuring();
    blocks[slot] = malloc(size);
    stop_measuring(blocks[slot] != NULL ? MALLOC : FAILED, started);
    return blocks[slot];
}

static void give(int slot)
{
    const uint32_t started = start_measuring();
    free(blocks[slot]);
    stop_measuring(FREE, started);
    blocks[slot] = NULL;
}

static void resize(int slot, size_t size)
{
    const uint32_t started = start_measuring();
    void *resized = realloc(blocks[slot], size);
    stop_measuring(REALLOC, started);
    if (resized != NULL) blocks[slot] = resized;
}

static void give_wrongly(int slot)
{
    char *volatile inside = (char *)blocks[slot] + 1;
    const uint32_t started = start_measuring();
    free(inside);
    stop_measuring(BAD_FREE, started);
}

static void look_and_clear(void)
{
    const uint32_t started = start_measuring();
    (void)mymalloc_stats();
    stop_measuring(STATS, started);
    for (int slot = 0; slot < MOST_BLOCKS; slot++)
        if (blocks[slot] != NULL) give(slot);
}

/* ---- The heaps ---- */

static unsigned roll(unsigned sides)
{
    static uint32_t state = 1;
    state = state * 1103515245 + 12345;
    return (state >> 16) % sides;
}

static size_t any_size(void) { return roll(16) != 0 ? 8 + roll(90) : 100 + roll(900); }

static void churn(void)
{
    for (int step = 0; step < 40000; step++) {
        const int slot = (int)roll(CHURNED);
        if (blocks[slot] != NULL)
            give(slot);
        else
            take(slot, any_size());
    }
}

static void resize_and_misuse(void)
{
    for (int slot = 0; slot < CHURNED; slot++) {
        if (blocks[slot] == NULL) continue;
        resize(slot, any_size());
        give_wrongly(slot);
    }
}

/* Every part of the heap has once had a large hole, and now has only small ones. */
static void checkerboard(size_t size)
{
    int count = 0;
    while (take(count, size) != NULL) count++;
    for (int spared = 0; spared < 40; spared++) give(--count);
    for (int first = count / GROUP * GROUP - GROUP; first >= 0; first -= GROUP) {
        for (int slot = first; slot < first + 6; slot++) give(slot);
        for (int slot = first; slot < first + 6; slot++) take(slot, size);
    }
    for (int slot = 0; slot < count; slot += 2) give(slot);
    take(0, 2 * size + 12);
    take(2, 8000);
}

/* One block so large that finding its end, or its start, means crossing most of the index. */
static void one_wide_block(void)
{
    take(0, 1);
    take(1, MYMALLOC_HEAP_SIZE - 100);
    take(2, 1);
    give(1);
    give(2);
    take(1, MYMALLOC_HEAP_SIZE - 100);
    take(2, 1);
    give(0);
    take(0, 200);
}

static void print_row(const char *name, const unsigned *figures)
{
    printf("%s", name);
    for (int call = 0; call < CALLS; call++) printf(" %u", figures[call]);
    printf("\n");
}

int main(void)
{
    static const size_t sizes[] = {4, 16, 28, 1};
    systick->reload = TICK_MASK;
    systick->control = 5;   /* on, from the processor's clock */
    (void)mymalloc_stats(); /* the first call lays the heap out */
    churn();
    resize_and_misuse();
    look_and_clear();
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        checkerboard(sizes[i]);
        look_and_clear();
    }
    one_wide_block();
    look_and_clear();
    print_row("instructions", most_instructions);
    if (PAINTED_WORDS != 0) print_row("stack", most_stack);
    return 0;
}
