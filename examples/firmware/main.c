/* Firmware for a Cortex-M0 with one heap, in all the RAM that is left. run.sh builds it with
 * MYMALLOC_REPLACE, and board.h has the lock and the section. */
#include "../../mymalloc.h"

#include <stdio.h>
#include <stdlib.h>

extern char __heap_start[],
    __heap_end[]; /* from the linker script: between the data and the stack */

static void log_report(const struct mymalloc_error *error)
{
    char text[200];
    (void)mymalloc_error_text(error, text, sizeof text);
    (void)fputs(text, stdout);
}

int main(void)
{
    mymalloc_on_error(log_report);
    if (mymalloc_add_memory(__heap_start, (size_t)__heap_end - (size_t)__heap_start) != 0) return 1;

    char *frame = malloc(6000); /* too large for myblock, so it is in the added RAM */
    if (frame == NULL) return 1;

    if (setenv("NAME", "sensor 7", 1) != 0) return 1; /* the C library allocates from us too */
    printf("%s has %u blocks\n", getenv("NAME"), (unsigned)mymalloc_stats().live_blocks);

    free(frame);
    free(frame); /* reported, and harmless */

    const struct mymalloc_stats stats = mymalloc_stats();
    printf("%u bytes free, and never fewer than %u\n", (unsigned)stats.free_bytes,
           (unsigned)stats.least_free);
    return 0;
}
