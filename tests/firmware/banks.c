/* Memory that is added at run time: the RAM that the linker left over, and then a second bank. */
#include "board.h"

#include "../../mymalloc.h"
#include "../../src/platform/config.h"

#include <string.h>

extern char __heap_start[], __heap_end[];         /* from picolibc's linker script */
static char *const external = (char *)0x21000000; /* the board's PSRAM */
enum { EXTERNAL_SIZE = 1 << 20, IN_MYBLOCK = 4000 };

static size_t left_over(void) { return (size_t)__heap_end - (size_t)__heap_start; }
static int is_left_over(const void *block)
{
    return (size_t)block - (size_t)__heap_start < left_over();
}
static int is_external(const void *block)
{
    return (size_t)block - (size_t)external < EXTERNAL_SIZE;
}
static int is_in_myblock(const void *block)
{
    return size_of(block) && !is_left_over(block) && !is_external(block);
}

static void memory_is_added_late(void)
{
    CHECK(malloc(5000) == NULL && reported("insufficient memory"));
    memset(__heap_start, 0xA3, left_over());
    CHECK(mymalloc_add_memory(__heap_start, left_over()) == 0);
    CHECK(malloc(100000) == NULL && reported("insufficient memory"));
    CHECK(mymalloc_add_memory(external + 1, EXTERNAL_SIZE - 1) == 0);
    CHECK(mymalloc_stats().largest_free > EXTERNAL_SIZE / 10 * 9);
}

static void overlaps_and_scraps_are_refused(void)
{
    const size_t before = mymalloc_stats().free_bytes;
    char *block = malloc(2000);
    CHECK(mymalloc_add_memory(block, 2000) == -1);
    free(block);
    CHECK(mymalloc_add_memory(__heap_start, left_over()) == -1);
    CHECK(mymalloc_add_memory(external + EXTERNAL_SIZE - 1000, 5000) == -1);
    CHECK(mymalloc_add_memory(external + EXTERNAL_SIZE, 16) == -1);
    CHECK(mymalloc_add_memory((void *)0xFFFFF000, 0x2000) == -1);
    CHECK(mymalloc_stats().free_bytes == before);
}

static void banks_are_tried_in_order(void)
{
    void *blocks[] = {malloc(IN_MYBLOCK), malloc(IN_MYBLOCK), malloc(left_over())};
    CHECK(is_in_myblock(blocks[0]) && is_left_over(blocks[1]) && is_external(blocks[2]));
    CHECK(live_blocks() == 3 && mymalloc_check() == 0);

    size_t seen = 0;
    for (struct mymalloc_block block = {0}; mymalloc_walk(&block);)
        if (block.live) CHECK(seen < 3 && block.address == blocks[seen++]);
    CHECK(seen == 3);

    for (size_t i = 0; i < 3; i++) free(blocks[i]);
    free(unseen(blocks[2]));
    CHECK(reported("double free") && live_blocks() == 0);
}

static void realloc_moves_between_banks(void)
{
    char *block = memcpy(malloc(5), "text", 5);
    CHECK(is_in_myblock(block));
    block = realloc(block, 5000);
    CHECK(is_left_over(block) && strcmp(block, "text") == 0);
    block = realloc(block, 200000);
    CHECK(is_external(block) && strcmp(block, "text") == 0 && live_blocks() == 1);
    CHECK(realloc(block, 2 * EXTERNAL_SIZE) == NULL && reported("insufficient memory"));
    free(block);
    CHECK(live_blocks() == 0 && mymalloc_check() == 0);
}

static void least_free_covers_every_bank(void)
{
    mymalloc_reset_peak();
    void *small = malloc(IN_MYBLOCK), *large = malloc(200000);
    const size_t lowest = mymalloc_stats().free_bytes;
    free(small);
    free(large);
    CHECK(mymalloc_stats().least_free == (MYMALLOC_LEAN ? 0 : lowest));
    mymalloc_reset_peak();
    const struct mymalloc_stats stats = mymalloc_stats();
    CHECK(stats.least_free == (MYMALLOC_LEAN ? 0 : stats.free_bytes) && stats.peak_bytes == 0);
    CHECK(stats.free_bytes > lowest + 200000);
}

int main(void)
{
    RUN(memory_is_added_late);
    RUN(overlaps_and_scraps_are_refused);
    RUN(banks_are_tried_in_order);
    RUN(realloc_moves_between_banks);
    RUN(least_free_covers_every_bank);
    finish();
}
