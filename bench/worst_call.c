/* The most instructions and stack that one call takes on a Cortex-M3, in heaps that are made to be
 * hard. worst_call.sh runs it. */
#include "../mymalloc.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifndef MYMALLOC_HEAP_SIZE
#define MYMALLOC_HEAP_SIZE 65536
#endif

#define PAINTED_WORDS (MYMALLOC_HEAP_SIZE > 65536 ? 0 : 256) /* painting is slow */
#include "measure.h"

enum { MOST_BLOCKS = MYMALLOC_HEAP_SIZE / 4, CHURNED = MYMALLOC_HEAP_SIZE / 65536 * 1100 };
enum { GROUP = 8 };
enum call { MALLOC, FREE, FAILED, STATS, REALLOC, BAD_FREE, CALLS };

static void *blocks[MOST_BLOCKS];
static struct cost costs[CALLS];

static void *take(int slot, size_t size)
{
    const uint32_t started = start_measuring();
    blocks[slot] = malloc(size);
    stop_measuring(&costs[blocks[slot] != NULL ? MALLOC : FAILED], started);
    return blocks[slot];
}

static void give(int slot)
{
    const uint32_t started = start_measuring();
    free(blocks[slot]);
    stop_measuring(&costs[FREE], started);
    blocks[slot] = NULL;
}

static void resize(int slot, size_t size)
{
    const uint32_t started = start_measuring();
    void *resized = realloc(blocks[slot], size);
    stop_measuring(&costs[REALLOC], started);
    if (resized != NULL) blocks[slot] = resized;
}

static void give_wrongly(int slot)
{
    char *volatile inside = (char *)blocks[slot] + 1;
    const uint32_t started = start_measuring();
    free(inside);
    stop_measuring(&costs[BAD_FREE], started);
}

static void look_and_clear(void)
{
    const uint32_t started = start_measuring();
    (void)mymalloc_stats();
    stop_measuring(&costs[STATS], started);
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

int main(void)
{
    static const size_t sizes[] = {4, 16, 28, 1};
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

    printf("instructions");
    for (int call = 0; call < CALLS; call++) printf(" %u", costs[call].most_instructions);
    if (PAINTED_WORDS != 0) {
        printf("\nstack");
        for (int call = 0; call < CALLS; call++) printf(" %u", costs[call].most_stack);
    }
    printf("\n");
    return 0;
}
