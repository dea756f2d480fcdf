/* mymalloc as FreeRTOS's heap. Build this file in the place of heap_4.c, and change nothing else.
 *
 * It includes the library, so don't build mymalloc.c too. Build flags, such as MYMALLOC_REPLACE to make
 * this the C library's heap as well, may be defined in FreeRTOSConfig.h.
 *
 * A report names the caller of pvPortMalloc or vPortFree by its address. Unless the project has called
 * mymalloc_on_error, it goes to configPRINTF, and a misuse then fails configASSERT, as in heap_4.c.
 */
#if !defined(_XOPEN_SOURCE) && defined(__STRICT_ANSI__) && defined(__unix__)
#define _XOPEN_SOURCE 700 /* for the kernel's simulator: it must come before any system header */
#endif

#define MPU_WRAPPERS_INCLUDED_FROM_API_FILE /* we are part of the kernel, and call it directly */
#include "FreeRTOS.h"
#include "task.h"
#undef MPU_WRAPPERS_INCLUDED_FROM_API_FILE

#if defined(configSUPPORT_DYNAMIC_ALLOCATION) && configSUPPORT_DYNAMIC_ALLOCATION == 0
#error "heap_mymalloc.c needs configSUPPORT_DYNAMIC_ALLOCATION"
#elif defined(MYMALLOC_LEAN) && MYMALLOC_LEAN
#error "heap_mymalloc.c needs the totals that MYMALLOC_LEAN doesn't keep"
#elif defined(MYMALLOC_LOCK) || defined(MYMALLOC_HEAP_SIZE)
#error "heap_mymalloc.c sets the lock itself, and takes the heap's size from configTOTAL_HEAP_SIZE"
#endif

#if defined(MYMALLOC_CHECK_ACCESS) && MYMALLOC_CHECK_ACCESS && \
    (configNUMBER_OF_CORES + 0 > 1 || portUSING_MPU_WRAPPERS + 0 != 0)
#error "MYMALLOC_CHECK_ACCESS masks interrupts, so it needs one core and privileged tasks"
#endif

/* ---- The library, set up for the kernel ---- */

#define MYMALLOC_LOCK() vTaskSuspendAll()
#define MYMALLOC_UNLOCK() (void)xTaskResumeAll()

#if configAPPLICATION_ALLOCATED_HEAP == 1
/* The heap lies in the project's array, less what must come before and after it. */
extern uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#define MYMALLOC_PORT_MEMORY ucHeap
#define MYMALLOC_HEAP_SIZE 6
#else
#define MYMALLOC_HEAP_SIZE (configTOTAL_HEAP_SIZE)
#if portUSING_MPU_WRAPPERS + 0 != 0 && !defined(MYMALLOC_SECTION)
#define MYMALLOC_SECTION "privileged_data"
#endif
#endif

#define MYMALLOC_PORT_ALIGN (portBYTE_ALIGNMENT > 8 ? 16 : portBYTE_ALIGNMENT > 4 ? 8 : 4)

struct mymalloc_error;
static void print_and_assert(const struct mymalloc_error *error);
#define MYMALLOC_PORT_HANDLER print_and_assert
#define MYMALLOC_PORT_SIZE_SETTING "configTOTAL_HEAP_SIZE"

#include "../../mymalloc.c" /* NOLINT(bugprone-suspicious-include) */

/* ---- Reports ---- */

/* It is static to spare the task's stack, and so that a debugger can show it. */
char mymalloc_last_report[320];

static void print_and_assert(const struct mymalloc_error *error)
{
    (void)mymalloc_error_text(error, mymalloc_last_report, sizeof mymalloc_last_report);
#ifdef configPRINTF
    configPRINTF(("%s", mymalloc_last_report));
#endif
    configASSERT(error->kind < MYMALLOC_DOUBLE_FREE);
}

/* ---- Allocation ---- */

static size_t allocations_made, frees_made;

/* 0 bytes is a failure, as in heap_4.c. */
static void *allocate_for_task(size_t size, struct call_site site)
{
    void *block = NULL;
    if (size != 0 && portBYTE_ALIGNMENT <= MYMALLOC_PORT_ALIGN)
        block = mymalloc(size, site.file, site.line);
    else if (size != 0)
        block = mymalloc_aligned(portBYTE_ALIGNMENT, size, site.file, site.line);

    LOCK();
    if (block != NULL) allocations_made++;
    traceMALLOC(block, block != NULL ? size : 0);
    UNLOCK();

#if configUSE_MALLOC_FAILED_HOOK == 1
    void vApplicationMallocFailedHook(void); /* older kernels don't declare it */
    if (block == NULL) vApplicationMallocFailedHook();
#endif
    return block;
}

RARE void *pvPortMalloc(size_t size) { return allocate_for_task(size, CALLER("pvPortMalloc()")); }

/* heap_4.c doesn't call the hook for a product that overflows. */
RARE void *pvPortCalloc(size_t count, size_t size)
{
    if (size != 0 && count > SIZE_MAX / size) return NULL;
    const size_t bytes = count * size;
    void *block = allocate_for_task(bytes, CALLER("pvPortCalloc()"));
    return block != NULL ? fill_bytes(block, 0, bytes) : NULL;
}

/* The size is 0 for a pointer that the library is about to report. */
RARE void vPortFree(void *block)
{
    if (block == NULL) return;
    LOCK();
    const size_t size = blocks_size_at(banks_holding(allocator_heap(), block), block);
    if (size != 0) {
        frees_made++;
        traceFREE(block, size);
    }
    UNLOCK();
#if configHEAP_CLEAR_MEMORY_ON_FREE + 0 == 1
    fill_bytes(block, 0, size);
#endif
    const struct call_site site = CALLER("vPortFree()");
    myfree(block, site.file, site.line);
}

void vPortInitialiseBlocks(void) {}

void vPortHeapResetState(void)
{
    mymalloc_reset();
    allocations_made = frees_made = 0;
}

/* ---- Statistics. The first two take no lock, since projects call them from interrupts. ---- */

/* Like heap_4.c's, they are 0 before the first request. */
size_t xPortGetFreeHeapSize(void)
{
    return allocator_is_started() ? sites_free_bytes(allocator_heap()) : 0;
}

size_t xPortGetMinimumEverFreeHeapSize(void)
{
    return allocator_is_started() ? sites_least_free(allocator_heap()) : 0;
}

void xPortResetHeapMinimumEverFreeHeapSize(void) { mymalloc_reset_peak(); }

#if !defined(tskKERNEL_VERSION_MAJOR) || \
    tskKERNEL_VERSION_MAJOR * 100 + tskKERNEL_VERSION_MINOR >= 1003
static void count_free_blocks(const struct mymalloc_heap *heap, HeapStats_t *stats)
{
    for (struct extent piece = extent_of(0, 0); blocks_next(heap, &piece);) {
        if (blocks_state(heap, piece.start) == STATE_LIVE) continue;
        const size_t size = size_in(room_in(piece));
        stats->xNumberOfFreeBlocks++;
        stats->xSizeOfLargestFreeBlockInBytes = LARGER(stats->xSizeOfLargestFreeBlockInBytes, size);
        stats->xSizeOfSmallestFreeBlockInBytes =
            SMALLER(stats->xSizeOfSmallestFreeBlockInBytes, size);
    }
}

void vPortGetHeapStats(HeapStats_t *stats)
{
    stats->xNumberOfFreeBlocks = stats->xSizeOfLargestFreeBlockInBytes = 0;
    stats->xSizeOfSmallestFreeBlockInBytes = SIZE_MAX;
    LOCK();
    for (const struct mymalloc_heap *heap = allocator_heap(); heap != NULL; heap = banks_next(heap))
        count_free_blocks(heap, stats);
    stats->xAvailableHeapSpaceInBytes = xPortGetFreeHeapSize();
    stats->xMinimumEverFreeBytesRemaining = xPortGetMinimumEverFreeHeapSize();
    stats->xNumberOfSuccessfulAllocations = allocations_made;
    stats->xNumberOfSuccessfulFrees = frees_made;
    UNLOCK();
}
#endif
