/* A Cortex-M0, which faults on a misaligned access, with the example's lock and section. */
#include "board.h"

#include "../../mymalloc.h"
#include "../../src/platform/config.h"

#include <stdint.h>

#define RESET_CONTROL (*(volatile uint32_t *)0xE000ED0C)
#define RESET_REQUEST 0x05FA0004U
#define WAS_RESET 0x600DB007U

static volatile uint32_t boot_mark __attribute__((section(".preserve")));
static char *volatile old_block __attribute__((section(".preserve")));

static void fill_the_heap_and_reset(void)
{
    old_block = malloc(4091);
    if (old_block == NULL) exit(1);
    old_block[2000] = 'x';
    boot_mark = WAS_RESET;
    __asm__ volatile("dsb" : : : "memory");
    RESET_CONTROL = RESET_REQUEST;
    for (;;) continue;
}

static void a_reset_empties_a_heap_that_was_not_cleared(void)
{
    CHECK(old_block[2000] == 'x' && mymalloc_stats().largest_free == 4091);
}

static void blocks_are_aligned_and_checked(void)
{
    uint8_t *flag = malloc(1), *stale = unseen(flag);
    volatile uint64_t *reading = malloc(sizeof *reading);
    *reading = *flag = 1;
    free((void *)reading);
    free(flag);
    free(stale);
    CHECK(reported("double free") && mymalloc_stats().largest_free == 4091);
}

static void an_owned_heap_is_small_and_apart(void)
{
    static unsigned char memory[1000 + 8];
    for (size_t offset = 0; offset < 8; offset++) {
        struct mymalloc_heap *heap = mymalloc_heap_init(memory + offset, 1000);
        void *packet = mymalloc_heap_alloc(heap, MYMALLOC_QUICK ? 100 : 800);
        free(unseen(packet));
        CHECK(packet != NULL && reported("not from malloc"));
        mymalloc_heap_free(heap, packet);
    }
}

static void the_controls_for_tests_work(void)
{
    mymalloc_fail_at(2);
    mymalloc_keep(malloc(1));
    CHECK(malloc(1) == NULL && reported("fail_at") && malloc(1) != NULL);
    CHECK(mymalloc_report_leaks() == 1 && reported("leak") && mymalloc_stats().requests >= 3);
    mymalloc_reset();
    CHECK(live_blocks() == 0 && mymalloc_stats().requests == 0);
}

int main(void)
{
    if (boot_mark != WAS_RESET) fill_the_heap_and_reset();
    RUN(a_reset_empties_a_heap_that_was_not_cleared);
    RUN(blocks_are_aligned_and_checked);
    RUN(an_owned_heap_is_small_and_apart);
    RUN(the_controls_for_tests_work);
    finish();
}
