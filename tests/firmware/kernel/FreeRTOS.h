/* Stands in for the FreeRTOS kernel and a project's FreeRTOSConfig.h: only what a heap's file uses.
 * tests/firmware/freertos.c has the functions. */
#ifndef STAND_IN_FREERTOS_H
#define STAND_IN_FREERTOS_H

#include <stddef.h>
#include <stdint.h>

/* ---- The project ---- */

#ifndef configTOTAL_HEAP_SIZE
#define configTOTAL_HEAP_SIZE ((size_t)(12 * 1024)) /* with a cast, as projects write it */
#endif
#ifndef configMINIMAL_STACK_SIZE
#define configMINIMAL_STACK_SIZE ((unsigned short)128)
#endif
#define configSUPPORT_DYNAMIC_ALLOCATION 1
#ifndef configAPPLICATION_ALLOCATED_HEAP
#define configAPPLICATION_ALLOCATED_HEAP 0
#endif
#ifndef configUSE_MALLOC_FAILED_HOOK
#define configUSE_MALLOC_FAILED_HOOK 1
#endif

#ifdef WITHOUT_HOOKS
#define configASSERT(condition)
#define traceMALLOC(block, size)
#define traceFREE(block, size)
#else
void project_assert(int holds);
void project_print(const char *format, const char *text);
void project_trace(const void *block, size_t size, int change);
#define configASSERT(condition) project_assert(condition)
#define configPRINTF(arguments) project_print arguments
#define traceMALLOC(block, size) project_trace(block, size, 1)
#define traceFREE(block, size) project_trace(block, size, -1)
#endif

/* ---- The kernel ---- */

#ifndef portBYTE_ALIGNMENT
#define portBYTE_ALIGNMENT 8
#endif

typedef struct {
    size_t xAvailableHeapSpaceInBytes;
    size_t xSizeOfLargestFreeBlockInBytes, xSizeOfSmallestFreeBlockInBytes, xNumberOfFreeBlocks;
    size_t xMinimumEverFreeBytesRemaining;
    size_t xNumberOfSuccessfulAllocations, xNumberOfSuccessfulFrees;
} HeapStats_t;

void *pvPortMalloc(size_t size);
void *pvPortCalloc(size_t count, size_t size);
void vPortFree(void *block);
void vPortInitialiseBlocks(void);
void vPortGetHeapStats(HeapStats_t *stats);
size_t xPortGetFreeHeapSize(void);
size_t xPortGetMinimumEverFreeHeapSize(void);
void xPortResetHeapMinimumEverFreeHeapSize(void);
void vPortHeapResetState(void);

#endif
