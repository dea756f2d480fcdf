/* The instructions and stack of pvPortMalloc and vPortFree. freertos.sh runs it. */
#include "../tests/firmware/kernel/FreeRTOS.h"
#include "../tests/firmware/kernel/task.h"
#include "measure.h"

#include <stdio.h>
#include <stdlib.h>

enum { SLOTS = 32, LARGEST = 400, CALLS = 4000 };

static struct cost starting, allocating, freeing, failing, misusing;

void vTaskSuspendAll(void) {}
long xTaskResumeAll(void) { return 0; }
void vApplicationMallocFailedHook(void) {}

static void *take(size_t size, struct cost *cost)
{
    const uint32_t started = start_measuring();
    void *block = pvPortMalloc(size);
    stop_measuring(cost, started);
    return block;
}

static void give(void *block, struct cost *cost)
{
    const uint32_t started = start_measuring();
    vPortFree(block);
    stop_measuring(cost, started);
}

static unsigned random_below(unsigned limit)
{
    static uint32_t state = 1;
    state = state * 1103515245U + 12345U;
    return (state >> 16) % limit;
}

int main(void)
{
    static char *slots[SLOTS];
    vPortFree(
        take(1, &starting)); /* the first call lays the heap out, usually before any task runs */
    for (int i = 0; i < CALLS; i++) {
        char **slot = &slots[random_below(SLOTS)];
        if (*slot != NULL) {
            give(*slot, &freeing);
            *slot = NULL;
        } else if ((*slot = take(1 + random_below(LARGEST), &allocating)) == NULL) {
            return 1;
        }
    }
    if (take(xPortGetFreeHeapSize(), &failing) != NULL) return 1;

    char *block = pvPortMalloc(LARGEST);
    give(block + 1, &misusing);
    vPortFree(block);
    give(block, &misusing);

    printf("%u %u %u %u %u %u\n", allocating.all_instructions / allocating.calls,
           freeing.all_instructions / freeing.calls, allocating.most_stack, freeing.most_stack,
           failing.most_stack, misusing.most_stack);
    return 0;
}
