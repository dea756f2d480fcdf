/* With MYMALLOC_REPLACE the FreeRTOS port is newlib's heap too, under the same lock. */
#include "board.h"
#include "kernel/FreeRTOS.h"
#include "kernel/task.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int suspended, suspensions;

void vTaskSuspendAll(void)
{
    suspended++;
    suspensions++;
}

long xTaskResumeAll(void) { return --suspended; }
void vApplicationMallocFailedHook(void) { CHECK(0); }
void project_assert(int holds) { CHECK(holds); }
void project_print(const char *format, const char *text) { printf(format, text); }
void project_trace(const void *block, size_t size, int change)
{
    (void)block, (void)size, (void)change;
}

static void the_c_library_shares_the_heap(void)
{
    char text[16];
    void *block = pvPortMalloc(100);
    const size_t before = xPortGetFreeHeapSize();
    suspensions = 0;
    (void)snprintf(text, sizeof text, "%.2f", 21.5); /* which allocates */
    CHECK(strcmp(text, "21.50") == 0 && xPortGetFreeHeapSize() < before);
    CHECK(suspensions > 0 && suspended == 0);
    free(unseen(block));
    CHECK(size_of(block) == 0);
}

int main(void)
{
    RUN(the_c_library_shares_the_heap);
    finish();
}
