/* Leaves a heap for tools/mymalloc.gdb to list, and halts in halt(). `expected` is then what
 * mymalloc_walk gives, in the words of that list. */
#include "../../mymalloc.h"

#include <stdio.h>
#include <string.h>

char expected[1000];

__attribute__((noinline)) void halt(void) { __asm__ volatile("" : : : "memory"); }

static void expect_each_live_block(void)
{
    for (struct mymalloc_block block = {0}; mymalloc_walk(&block);) {
        char *end = strchr(expected, '\0');
        if (block.live)
            (void)snprintf(end, sizeof expected - (size_t)(end - expected), "expect %p live %lu\n",
                           block.address, (unsigned long)block.size);
    }
}

int main(void)
{
    static char more[6000];
    void *(*volatile allocate)(size_t) = malloc;
    char *volatile first = malloc(10); /* by its line */
    char *volatile freed = malloc(200);
    char *volatile second = allocate(13); /* by its caller */
    char *volatile kept = malloc(70000);  /* kept, and too wide for a header */
    char *volatile last = malloc(mymalloc_stats().largest_free);
    if (last == NULL || second == NULL || mymalloc_add_memory(more, sizeof more) != 0) return 1;
    char *volatile in_bank = malloc(3000); /* in added memory */
    mymalloc_keep(kept);
    free(freed);
    expect_each_live_block();
    halt();

    for (int i = 1; i <= 3; i++) first[-i] = 0;
    halt();
    return in_bank == NULL;
}
