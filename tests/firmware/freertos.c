/* ports/freertos/heap_mymalloc.c does what heap_4.c does, for a kernel that only counts its calls. */
#include "kernel/FreeRTOS.h"
#include "board.h"
#include "kernel/task.h"

#include "../../mymalloc.h"

#include <stdio.h>
#include <string.h>

#if configAPPLICATION_ALLOCATED_HEAP
uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#endif

static int suspended, suspensions, hook_calls, failed_assertions;
static ptrdiff_t traced_bytes;
static char printed[400];
extern char mymalloc_last_report[];

void vTaskSuspendAll(void)
{
    suspended++;
    suspensions++;
}

long xTaskResumeAll(void)
{
    CHECK(--suspended >= 0);
    return 0;
}

void vApplicationMallocFailedHook(void)
{
    CHECK(suspended == 0);
    hook_calls++;
}

void project_assert(int holds) { failed_assertions += !holds; }

void project_print(const char *format, const char *text)
{
    CHECK(strcmp(format, "%s") == 0 && suspended == 0 && strlen(text) < sizeof printed);
    (void)strncpy(printed, text, sizeof printed - 1);
}

void project_trace(const void *block, size_t size, int change)
{
    CHECK(suspended > 0 && (block == NULL) == (size == 0));
    traced_bytes += change * (ptrdiff_t)size;
}

static HeapStats_t heap_stats(void)
{
    HeapStats_t stats;
    vPortGetHeapStats(&stats);
    return stats;
}

/* heap_4 keeps 8 bytes for its end marker, and 8 for a header. The project's array holds our guard too. */
static void the_heap_has_the_size_that_was_configured(void)
{
    const size_t most = configTOTAL_HEAP_SIZE - (configAPPLICATION_ALLOCATED_HEAP ? 64 : 16);
    vPortHeapResetState();
    vPortInitialiseBlocks();
    CHECK(xPortGetFreeHeapSize() >= most && xPortGetFreeHeapSize() <= configTOTAL_HEAP_SIZE);
    uint8_t *block = pvPortMalloc(most - portBYTE_ALIGNMENT);
    CHECK(block != NULL);
#if configAPPLICATION_ALLOCATED_HEAP
    CHECK(block > ucHeap && block + most - portBYTE_ALIGNMENT <= ucHeap + sizeof ucHeap);
#endif
    vPortFree(block);
}

static void every_block_is_aligned_and_traced(void)
{
    void *blocks[40];
    for (size_t i = 0; i < 40; i++) {
        blocks[i] = pvPortMalloc(1 + i % 20);
        CHECK(blocks[i] != NULL && (uintptr_t)blocks[i] % portBYTE_ALIGNMENT == 0);
    }
    CHECK(traced_bytes >= 420);
    for (size_t i = 0; i < 40; i++) vPortFree(blocks[i]);
    vPortFree(NULL);
    CHECK(traced_bytes == 0);
}

static void every_call_suspends_the_scheduler(void)
{
    suspensions = 0;
    void *block = malloc(1);
    CHECK(suspensions > 0 && suspended == 0);
    suspensions = 0;
    free(block);
    CHECK(suspensions > 0 && suspended == 0);
}

static void the_ports_calls_do_so_once(void)
{
    suspensions = 0;
    void *block = pvPortMalloc(1), *zeroed = pvPortCalloc(2, 50);
    CHECK(suspensions == 2);
    vPortFree(block);
    vPortFree(zeroed);
    CHECK(suspensions == 4);
    mymalloc_on_error(NULL);
    suspensions = 0;
    CHECK(pvPortMalloc(configTOTAL_HEAP_SIZE) == NULL && pvPortMalloc(0) == NULL &&
          suspensions == 2);
}

static void a_failure_calls_the_hook_and_names_the_caller(void)
{
    hook_calls = 0;
    CHECK(pvPortMalloc(configTOTAL_HEAP_SIZE) == NULL);
    CHECK(reported("pvPortMalloc(): mymalloc: insufficient memory for 12288 bytes"));
    CHECK(last_report_points_to(__LINE__ - 2, "called from") && hook_calls == 1);
    CHECK(last_report_says("configTOTAL_HEAP_SIZE"));
    CHECK(pvPortMalloc(0) == NULL && hook_calls == 2);
    CHECK(pvPortMalloc(SIZE_MAX) == NULL && reported("insufficient") && hook_calls == 3);
    CHECK(pvPortCalloc(SIZE_MAX / 2 + 2, 2) == NULL && hook_calls == 3);
}

static void misuse_names_both_callers(void)
{
    const size_t frees = heap_stats().xNumberOfSuccessfulFrees;
    char *block = pvPortCalloc(3, 7);
    const int origin = __LINE__ - 1;
    vPortFree(block + 1);
    CHECK(reported("vPortFree(): mymalloc: free of a pointer 1 byte inside a block of 21 bytes"));
    CHECK(last_report_points_to(__LINE__ - 2, "called from"));
    CHECK(last_report_points_to(origin, "pvPortCalloc(): note: allocated here"));
    vPortFree(block);
    vPortFree(block);
    CHECK(reported("double free") && heap_stats().xNumberOfSuccessfulFrees == frees + 1);
    CHECK(traced_bytes == 0 && failed_assertions == 0);
}

static void with_no_handler_misuse_is_printed_and_fails_an_assertion(void)
{
    void *block = pvPortMalloc(5);
    mymalloc_on_error(NULL);
    vPortFree(block);
    vPortFree(block);
    CHECK(strstr(printed, "double free") != NULL && failed_assertions == 1);
    failed_assertions = 0;
}

static void a_failure_is_kept_but_not_printed(void)
{
    vPortHeapResetState();
    mymalloc_on_error(NULL);
    printed[0] = '\0';
    CHECK(pvPortMalloc(configTOTAL_HEAP_SIZE) == NULL);
    CHECK(strstr(mymalloc_last_report, "insufficient memory for 12288 bytes") != NULL);
    mymalloc_fail_at(1);
    CHECK(pvPortMalloc(1) == NULL && strstr(mymalloc_last_report, "fail_at") != NULL);
    CHECK(printed[0] == '\0' && failed_assertions == 0);
}

static void nor_does_it_replace_a_misuse(void)
{
    void *block = pvPortMalloc(5);
    mymalloc_on_error(NULL);
    vPortFree(block);
    vPortFree(block);
    CHECK(pvPortMalloc(configTOTAL_HEAP_SIZE) == NULL);
    CHECK(strstr(mymalloc_last_report, "double free") != NULL && failed_assertions == 1);
    failed_assertions = 0;
}

static void an_overrun_block_is_still_freed_and_traced(void)
{
    vPortHeapResetState();
    char *block = unseen(pvPortMalloc(10));
    block[10] = 0;
    vPortFree(block);
    CHECK(reported("overrun") && live_blocks() == 0 && heap_stats().xNumberOfSuccessfulFrees == 1);
    CHECK(traced_bytes <= 0); /* the repair counts the padding as the block's */
    traced_bytes = 0;
}

/* ---- Who holds the heap? ---- */

static void *held[24];
#define TAKE(n) (held[n] = pvPortMalloc(10 + (n)))
#define TAKE_4(n) (TAKE(n), TAKE((n) + 1), TAKE((n) + 2), TAKE((n) + 3))

static void each_live_block_gives_its_caller_again_and_again(void)
{
    const void *callers[2][3];
    vPortHeapResetState();
    TAKE(0), TAKE(1), TAKE(2);
    for (int round = 0; round < 2; round++) {
        size_t count = 0;
        for (struct mymalloc_block block = {0}; mymalloc_walk(&block);)
            if (block.live && count < 3) callers[round][count++] = mymalloc_caller(block.address);
        CHECK(count == 3);
    }
    CHECK(memcmp(callers[0], callers[1], sizeof *callers) == 0 && callers[0][0] != callers[0][1]);
    if (!MYMALLOC_HOSTED) printf("address %p is line %d\n", callers[0][2], __LINE__ - 8);
    for (size_t i = 0; i < 3; i++) vPortFree(held[i]);
    CHECK(mymalloc_caller(held[0]) == NULL);
}

static void many_callers_are_known_or_the_table_is_said_to_be_full(void)
{
    size_t known = 0;
    vPortHeapResetState();
    TAKE_4(0), TAKE_4(4), TAKE_4(8), TAKE_4(12), TAKE_4(16), TAKE_4(20);
    for (size_t i = 0; i < 24; i++) known += mymalloc_caller(held[i]) != NULL;
#if MYMALLOC_HOSTED || defined(MYMALLOC_CALL_SITES)
    CHECK(known == 24);
#else
    vPortFree((char *)held[23] + 1);
    CHECK(known == 23 && reported("inside a block"));
    CHECK(last_report_says("is full") && last_report_says("MYMALLOC_CALL_SITES"));
#endif
    for (size_t i = 0; i < 24; i++) vPortFree(held[i]);
}

/* ---- Clearing, and statistics ---- */

static void calloc_clears_and_free_may(void)
{
    vPortFree(memset(pvPortMalloc(50), 7, 50));
    volatile char *block = pvPortCalloc(5, 10);
    CHECK(block[0] == 0 && block[49] == 0);
    block[49] = 7;
    vPortFree((void *)block);
#ifdef configHEAP_CLEAR_MEMORY_ON_FREE
    CHECK(block[49] == 0);
#endif
}

static void statistics(void)
{
    vPortHeapResetState();
    const size_t empty = xPortGetFreeHeapSize();
    void *small = pvPortMalloc(93), *wall = pvPortMalloc(29), *large = pvPortMalloc(2013);
    const size_t least = xPortGetFreeHeapSize();
    CHECK(least <= empty - 96 - 32 - 2016 && xPortGetMinimumEverFreeHeapSize() == least);
    vPortFree(large);
    vPortFree(small);

    const HeapStats_t stats = heap_stats();
    CHECK(stats.xAvailableHeapSpaceInBytes == empty - 32 && stats.xNumberOfFreeBlocks == 2);
    CHECK(stats.xSizeOfSmallestFreeBlockInBytes - 93 < portBYTE_ALIGNMENT);
    CHECK(stats.xSizeOfLargestFreeBlockInBytes + stats.xSizeOfSmallestFreeBlockInBytes + 3 ==
          stats.xAvailableHeapSpaceInBytes);
    CHECK(stats.xNumberOfSuccessfulAllocations == 3 && stats.xNumberOfSuccessfulFrees == 2);
    CHECK(stats.xMinimumEverFreeBytesRemaining == least);
    xPortResetHeapMinimumEverFreeHeapSize();
    CHECK(xPortGetMinimumEverFreeHeapSize() == empty - 32);

    vPortFree(wall);
    CHECK(heap_stats().xNumberOfFreeBlocks == 1 && xPortGetFreeHeapSize() == empty);
}

/* Freed blocks count as merged, even while MYMALLOC_DEBUG or MYMALLOC_QUICK holds them back. */
static void neighbours_make_one_free_block(void)
{
    vPortHeapResetState();
    void *first = pvPortMalloc(29), *second = pvPortMalloc(29), *wall = pvPortMalloc(29);
    vPortFree(first);
    vPortFree(second);
    CHECK(heap_stats().xNumberOfFreeBlocks == 2 &&
          heap_stats().xSizeOfSmallestFreeBlockInBytes >= 61);
    vPortFree(wall);
    CHECK(heap_stats().xSizeOfLargestFreeBlockInBytes == xPortGetFreeHeapSize());
}

/* The part of the project's array that the heap can't use is counted too. */
static void heap_needed_is_a_size_for_the_configuration(void)
{
    vPortHeapResetState();
    void *block = pvPortMalloc(xPortGetFreeHeapSize() - 64);
    const size_t needed = mymalloc_stats().heap_needed;
    CHECK(block != NULL && needed >= configTOTAL_HEAP_SIZE - 64 && needed <= configTOTAL_HEAP_SIZE);
    vPortFree(block);
}

/* heap_4's only read a number, so projects call them from interrupts. */
static void the_two_sizes_take_no_lock(void)
{
    suspensions = 0;
    CHECK(xPortGetFreeHeapSize() >= xPortGetMinimumEverFreeHeapSize() && suspensions == 0);
}

int main(void)
{
    RUN(the_heap_has_the_size_that_was_configured);
    RUN(every_block_is_aligned_and_traced);
    RUN(every_call_suspends_the_scheduler);
    RUN(the_ports_calls_do_so_once);
    RUN(a_failure_calls_the_hook_and_names_the_caller);
    RUN(misuse_names_both_callers);
    RUN(with_no_handler_misuse_is_printed_and_fails_an_assertion);
    RUN(a_failure_is_kept_but_not_printed);
    RUN(nor_does_it_replace_a_misuse);
    RUN(an_overrun_block_is_still_freed_and_traced);
    RUN(each_live_block_gives_its_caller_again_and_again);
    RUN(many_callers_are_known_or_the_table_is_said_to_be_full);
    RUN(calloc_clears_and_free_may);
    RUN(statistics);
    RUN(neighbours_make_one_free_block);
    RUN(heap_needed_is_a_size_for_the_configuration);
    RUN(the_two_sizes_take_no_lock);
    finish();
}
