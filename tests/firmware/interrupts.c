/* MYMALLOC_CHECK_ACCESS on a Cortex-M: SysTick uses blocks while the main program allocates, with no
 * lock. The interrupt comes at a different point of the program each time. */
#include "board.h"

#include "../../mymalloc.h"

#include <stdint.h>
#include <string.h>

#define SYSTICK ((volatile uint32_t *)0xE000E010)
enum { CONTROL, RELOAD, RUNNING = 7 };

enum { BLOCKS = 40, TICKS = 3000, PERIOD = 2000 }; /* more blocks than the check remembers */
static volatile unsigned char *steady[BLOCKS];
static volatile unsigned ticks, beyond, bad_reads, other_reports;

static size_t size_of_steady(unsigned i) { return 1 + i % BLOCKS; }

void arm_systick_isr(void) /* picolibc's name */
{
    const unsigned i = ticks++ % BLOCKS;
    (void)steady[i][size_of_steady(i) - 1 + beyond];
    SYSTICK[RELOAD] = PERIOD + ticks % 211;
}

static void count_report(const struct mymalloc_error *error)
{
    const int is_planted = error->kind == MYMALLOC_BAD_READ && !error->is_freed;
    if (is_planted) bad_reads++;
    if (!is_planted) other_reports++;
}

static void allocate_amid_ticks(void)
{
    unsigned char *blocks[8] = {NULL};
    mymalloc_on_error(count_report);
    ticks = 0;
    SYSTICK[RELOAD] = PERIOD;
    SYSTICK[CONTROL] = RUNNING;
    for (unsigned i = 0; ticks < TICKS; i++) {
        const size_t size = 1 + i * 37 % 150;
        free(blocks[i * 5 % 8]);
        blocks[i * 5 % 8] = memset(malloc(size), 1, size);
        for (unsigned j = i; j < i + 10; j++) steady[j % BLOCKS][0]++;
    }
    SYSTICK[CONTROL] = 0;
    for (unsigned i = 0; i < 8; i++) free(blocks[i]);
}

static void right_accesses_are_never_reported(void)
{
    allocate_amid_ticks();
    CHECK(bad_reads == 0 && other_reports == 0 && mymalloc_check() == 0);
}

/* A tick that interrupts the allocator itself is not checked. */
static void wrong_ones_are_reported_from_the_interrupt(void)
{
    beyond = 1;
    allocate_amid_ticks();
    CHECK(bad_reads > TICKS / 10 && bad_reads <= ticks && other_reports == 0);
}

int main(void)
{
    for (unsigned i = 0; i < BLOCKS; i++) steady[i] = calloc(size_of_steady(i), 1);
    RUN(right_accesses_are_never_reported);
    RUN(wrong_ones_are_reported_from_the_interrupt);
    finish();
}
