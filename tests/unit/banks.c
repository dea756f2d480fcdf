/* Memory added to the default heap of 4096 bytes. */
#include "../support/check.h"

static unsigned char memory[40000];
static unsigned char *const second = memory + 20001, *const third = memory + 3;

static bool is_in(const void *block, const unsigned char *bank)
{
    return (uintptr_t)block - (uintptr_t)bank < 15000;
}

/* The third lies below the second, so that the order given is not that of the addresses. */
static void add_banks(void)
{
    memset(memory, 0x5A, sizeof memory);
    CHECK(EQUAL(mymalloc_add_memory(second, 15000), 0) &&
          EQUAL(mymalloc_add_memory(third, 15000), 0));
}

static void myblock_is_tried_first_and_then_banks_in_order(void)
{
    add_banks();
    void *large = malloc(8000), *other = malloc(8000), *small = malloc(4000), *next = malloc(1000);
    CHECK(is_in(large, second) && is_in(other, third) && is_in(next, second));
    CHECK(small != NULL && !is_in(small, second) && !is_in(small, third));
    CHECK(is_in(aligned_alloc(256, 500), second) && AT_LEAST(mymalloc_size(other), 8000));
    CHECK(malloc(8000) == NULL && reported(MYMALLOC_NO_MEMORY) && last_report.heap == NULL);
    const struct mymalloc_stats stats = mymalloc_stats();
    CHECK(EQUAL(last_report.free_bytes, stats.free_bytes) &&
          EQUAL(last_report.largest_free, stats.largest_free));
    CHECK(EQUAL(stats.live_blocks, 5) && EQUAL(stats.failures, 1) && EQUAL(stats.requests, 6));
    CHECK(MYMALLOC_LEAN || (stats.peak_bytes == 21500 && stats.least_free == stats.free_bytes));
    CHECK(malloc(stats.largest_free) != NULL);
}

static void bad_memory_is_refused_and_left_alone(void)
{
    char *block = memset(malloc(3000), 'k', 3000);
    add_banks();
    CHECK(EQUAL(mymalloc_add_memory(NULL, 5000), -1) &&
          EQUAL(mymalloc_add_memory(memory + 36000, 20), -1));
    CHECK(EQUAL(mymalloc_add_memory(block, 3000), -1) && holds(block, 'k', 3000));
    CHECK(EQUAL(mymalloc_add_memory(second, 15000), -1) &&
          EQUAL(mymalloc_add_memory(second - 3000, 3100), -1));
    CHECK(EQUAL(mymalloc_add_memory(second + 14900, 3000), -1) &&
          EQUAL(mymalloc_add_memory(memory, 40000), -1));
    CHECK(mymalloc_add_memory(memory + 36000, unseen_size(SIZE_MAX)) == -1);
    CHECK(holds(memory + 35001, 0x5A, 4999) && holds(memory + 15003, 0x5A, 4998));
    CHECK(EQUAL(mymalloc_add_memory(memory + 15003, 4998), 0) && EQUAL(mymalloc_check(), 0));
}

static void realloc_moves_between_banks(void)
{
    add_banks();
    char *block = realloc(memset(malloc(100), 'k', 100), 4200);
    CHECK(is_in(block, second) && holds(block, 'k', 100) && is_in(malloc(4200), second));
    block = realloc(block, 9000);
    CHECK(is_in(block, third) && holds(block, 'k', 100) && EQUAL(mymalloc_stats().live_blocks, 2));
}

static void misuse_in_a_bank_is_reported_as_in_myblock(void)
{
    add_banks();
    const int line = __LINE__ + 1;
    char *block = malloc(5000);
    free(block + 1);
    CHECK(reported(MYMALLOC_INTERIOR) && last_report.heap == NULL);
    CHECK(EQUAL(mymalloc_report_leaks(), 1) && reported(MYMALLOC_LEAK));
    if (!MYMALLOC_LEAN && LARGE_ALIGN > 1) {
        scribble(block, 5000, 0, 1);
        CHECK(EQUAL(mymalloc_check(), 1) && reported(MYMALLOC_OVERRUN) &&
              EQUAL(last_report.line, line));
    }
    free(unseen(block));
    reports = 0;
    free(block);
    CHECK(reported(MYMALLOC_DOUBLE_FREE) && EQUAL(mymalloc_stats().live_blocks, 0));
}

static void refused_request_gets_nothing_from_a_bank(void)
{
    add_banks();
    mymalloc_fail_at(2);
    CHECK(malloc(5000) != NULL && malloc(1) == NULL && reported(MYMALLOC_FAIL_AT));
    mymalloc_reset();
    CHECK(EQUAL(mymalloc_stats().live_blocks, 0) && is_in(malloc(9000), second));
}

static void random_calls_keep_contents_and_totals(void)
{
    static struct {
        char *block;
        size_t size;
    } slots[60];
    add_banks();
    const size_t all_free = mymalloc_stats().free_bytes;
    for (int step = 0; step < 4000; step++) {
        const size_t i = below(COUNT(slots)), old = slots[i].size;
        const size_t size = old != 0 && below(3) == 0 ? 0 : 1 + below(below(4) == 0 ? 4000 : 200);
        char *block = realloc(slots[i].block, size);
        if (block == NULL && size != 0) {
            CHECK(reported(MYMALLOC_NO_MEMORY) && mymalloc_stats().largest_free < size);
            continue;
        }
        CHECK(holds(block, (int)i, old < size ? old : size));
        slots[i].block = size != 0 ? memset(block, (int)i, size) : NULL;
        slots[i].size = size;

        struct mymalloc_block walked = {0};
        size_t bytes = 0, walked_bytes = 0;
        for (size_t j = 0; j < COUNT(slots); j++) bytes += mymalloc_size(slots[j].block);
        while (mymalloc_walk(&walked)) walked_bytes += walked.size;
        CHECK(EQUAL(bytes, walked_bytes) && EQUAL(bytes, mymalloc_stats().live_bytes));
    }
    for (size_t i = 0; i < COUNT(slots); i++) free(slots[i].block);
    CHECK(EQUAL(mymalloc_stats().free_bytes, all_free) && EQUAL(mymalloc_check(), 0));
    CHECK(holds(memory, 0x5A, 3) && holds(memory + 15003, 0x5A, 4998) &&
          holds(memory + 35001, 0x5A, 4999));
}

static void adding_memory_does_not_raise_the_low_water_mark(void)
{
    free(malloc(4000));
    const size_t low = mymalloc_stats().least_free;
    add_banks();
    CHECK(low < 100 && malloc(5000) != NULL && EQUAL(mymalloc_stats().least_free, low));
}

/* A bank has no parity to say that the block never had slack. */
static void mending_writes_no_byte_of_a_payload(void)
{
    add_banks();
    CHECK(malloc(4091) != NULL);
    char *block = memset(malloc(13), 'k', 13);
    scribble(block, -1, byte_at(block, -1) + 1, 1);
    CHECK(holds(realloc(block, 100), 'k', 13) && EQUAL(reports, 1));
    reports = 0;
}

int main(void)
{
    RUN_IF(!MYMALLOC_LEAN, adding_memory_does_not_raise_the_low_water_mark);
    RUN(mending_writes_no_byte_of_a_payload);
    RUN(myblock_is_tried_first_and_then_banks_in_order);
    RUN(bad_memory_is_refused_and_left_alone);
    RUN(realloc_moves_between_banks);
    RUN(misuse_in_a_bank_is_reported_as_in_myblock);
    RUN(refused_request_gets_nothing_from_a_bank);
    RUN(random_calls_keep_contents_and_totals);
    return failed_cases;
}
