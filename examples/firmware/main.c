/* Firmware for a Cortex-M0: myblock in RAM that start-up doesn't clear, a second heap, a lock that
 * masks interrupts, and reports sent to the debugger. docs/firmware.md shows how to run it. */
#include "../../mymalloc.h"

#include <stdint.h>
#include <stdio.h>

#define RESET_CONTROL (*(volatile uint32_t *)0xE000ED0C)
#define RESET_REQUEST 0x05FA0004U
#define WAS_RESET 0x600DB007U

static volatile uint32_t boot_mark __attribute__((section(".preserve")));
static int reports;

static void log_report(const struct mymalloc_error *error)
{
    char text[200];
    (void)mymalloc_error_text(error, text, sizeof text);
    (void)fputs(text, stdout);
    reports++;
}

int main(void)
{
    mymalloc_on_error(log_report);
    if (boot_mark != WAS_RESET) { /* leave the heap full, to show that a reset empties it */
        boot_mark = malloc(4091) != NULL ? WAS_RESET : 0;
        puts("first boot: the heap is full");
        RESET_CONTROL = RESET_REQUEST;
        for (;;) continue;
    }
    printf("after the reset: %u bytes free\n", (unsigned)mymalloc_stats().largest_free);

    uint8_t *flag = malloc(1);
    uint64_t *reading = malloc(sizeof *reading); /* misaligned, this would fault */
    *reading = *flag = 1;

    static unsigned char radio_memory[1024];
    struct mymalloc_heap *radio = mymalloc_heap_init(radio_memory, sizeof radio_memory);
    void *packet = mymalloc_heap_alloc(radio, 100);
    free(packet); /* the wrong heap */
    mymalloc_heap_free(radio, packet);

    free(reading);
    free(flag);
    free(flag);
    exit(reports == 2 && mymalloc_stats().largest_free == 4091 ? 0 : 1);
}
