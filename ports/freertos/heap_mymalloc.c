/* mymalloc as FreeRTOS's heap. Build this file in the place of heap_4.c, and change nothing else.
 *
 * It includes the library, so don't build mymalloc.c too. Build flags, such as MYMALLOC_REPLACE to make
 * this the C library's heap as well, may be defined in FreeRTOSConfig.h.
 *
 * A report names the caller of pvPortMalloc or vPortFree by its address. Unless the project has called
 * mymalloc_on_error, a misuse goes to configPRINTF and then fails configASSERT, as in heap_4.c.
 */
#if !defined(_XOPEN_SOURCE) && defined(__STRICT_ANSI__) && defined(__unix__)
#define _XOPEN_SOURCE 700 /* for the kernel's simulator: it must come before any system header */
#endif

/* At -O0 or -Og a call would take too much of a task's stack, so gcc always optimises this file for
 * size. The pragma also switches -fipa-ra on, which gives wrong code on a Cortex-M0. */
#if defined(__GNUC__) && __GNUC__ >= 5 && !defined(__clang__) && !defined(__OPTIMIZE_SIZE__)
#pragma GCC optimize("Os", "inline", "no-ipa-ra")
#endif

#define MPU_WRAPPERS_INCLUDED_FROM_API_FILE /* we are part of the kernel, and call it directly */
#include "FreeRTOS.h"
#include "task.h"
#undef MPU_WRAPPERS_INCLUDED_FROM_API_FILE

/* ---- Settings that can't work. Older kernels leave some undefined. ---- */

#if defined(portUSING_MPU_WRAPPERS) && portUSING_MPU_WRAPPERS != 0
#define HAS_MPU 1
#else
#define HAS_MPU 0
#endif

#if defined(configSUPPORT_DYNAMIC_ALLOCATION) && configSUPPORT_DYNAMIC_ALLOCATION == 0
#error "heap_mymalloc.c needs configSUPPORT_DYNAMIC_ALLOCATION"
#elif defined(MYMALLOC_LEAN) && MYMALLOC_LEAN
#error "heap_mymalloc.c needs the totals that MYMALLOC_LEAN doesn't keep"
#elif defined(MYMALLOC_LOCK) || defined(MYMALLOC_HEAP_SIZE)
#error "heap_mymalloc.c sets the lock itself, and takes the heap's size from configTOTAL_HEAP_SIZE"
#endif

#if defined(MYMALLOC_CHECK_ACCESS) && MYMALLOC_CHECK_ACCESS
#if HAS_MPU || (defined(configNUMBER_OF_CORES) && configNUMBER_OF_CORES > 1)
#error "MYMALLOC_CHECK_ACCESS masks interrupts, so it needs one core and privileged tasks"
#elif !defined(MYMALLOC_CHECKS_STRINGS)
#pragma message("memcpy, strcpy and their relatives are not checked. For that, give every file " \
                "-DMYMALLOC_CHECK_ACCESS=1 -include mymalloc.h on the command line")
#endif
#endif

/* ---- The library, set up for the kernel. This file uses only mymalloc.h and src/tool.h. ---- */

#define MYMALLOC_PORT 1
#define MYMALLOC_LOCK() vTaskSuspendAll()
#define MYMALLOC_UNLOCK() (void)xTaskResumeAll()

#if defined(configAPPLICATION_ALLOCATED_HEAP) && configAPPLICATION_ALLOCATED_HEAP == 1
/* The heap lies in the project's array, less what must come before and after it. */
extern uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#define MYMALLOC_PORT_MEMORY ucHeap
#define MYMALLOC_HEAP_SIZE 6
#else
#define MYMALLOC_HEAP_SIZE (configTOTAL_HEAP_SIZE)
#if HAS_MPU && !defined(MYMALLOC_SECTION)
#define MYMALLOC_SECTION "privileged_data"
#endif
#endif

#define MYMALLOC_PORT_ALIGN (portBYTE_ALIGNMENT > 8 ? 16 : portBYTE_ALIGNMENT > 4 ? 8 : 4)

struct mymalloc_error;
static void handle_report(const struct mymalloc_error *error);
#define MYMALLOC_PORT_HANDLER handle_report
#define MYMALLOC_PORT_SIZE_SETTING "configTOTAL_HEAP_SIZE"

#include "../../mymalloc.c" /* NOLINT(bugprone-suspicious-include) */

/* ---- A warning if the stack of the idle task or the timer task is too small. Both free memory. ----
 *
 * #if can't test a size that has a cast in it. So each test guards a call that draws a warning, and
 * the compiler drops the call if the size is enough.
 */

#if defined(__clang__) && !defined(__OPTIMIZE__)
#define STACK_WORDS_NEEDED 320
#elif portBYTE_ALIGNMENT > 16 /* which takes a search of its own */
#define STACK_WORDS_NEEDED 192
#else
#define STACK_WORDS_NEEDED 128
#endif

#if defined(configMINIMAL_STACK_SIZE) && defined(__GNUC__) && \
    (!defined(__clang__) || __clang_major__ >= 14)
#define STACK_ADVICE                                                                  \
    ", and the stack of each task that allocates, to at least " MYMALLOC_QUOTE_VALUE( \
        STACK_WORDS_NEEDED) " words"
#define WARNS(setting)              \
    NOINLINE __attribute__((unused, \
                            warning("heap_mymalloc.c needs you to raise " #setting STACK_ADVICE)))
#define IS_TOO_SMALL(words) (__builtin_constant_p(words) && (words) < STACK_WORDS_NEEDED)

WARNS(configMINIMAL_STACK_SIZE) static void idle_stack_is_too_small(void) { KEEP_ORDER(); }
WARNS(configTIMER_TASK_STACK_DEPTH) static void timer_stack_is_too_small(void) { KEEP_ORDER(); }

static void check_stack_sizes(void)
{
    if (IS_TOO_SMALL(configMINIMAL_STACK_SIZE)) idle_stack_is_too_small();
#if defined(configUSE_TIMERS) && configUSE_TIMERS == 1
    if (IS_TOO_SMALL(configTIMER_TASK_STACK_DEPTH)) timer_stack_is_too_small();
#endif
}
#else
static void check_stack_sizes(void) {}
#endif

/* ---- Reports ---- */

/* It is static to spare the task's stack, and so that a debugger or the hook can show it. */
char mymalloc_last_report[320];
static bool last_report_is_misuse;

/* A failed request is no misuse: a project may well handle it, on a stack with no room for printing. */
void port_on_failure(const struct mymalloc_error *error)
{
    if (!last_report_is_misuse)
        (void)mymalloc_error_text(error, mymalloc_last_report, sizeof mymalloc_last_report);
}

static void handle_report(const struct mymalloc_error *error)
{
    if (error->kind <= MYMALLOC_FAIL_AT) { /* a failed malloc, and not pvPortMalloc */
        LOCK();
        port_on_failure(error);
        UNLOCK();
        return;
    }
    last_report_is_misuse = error->kind >= MYMALLOC_DOUBLE_FREE;
    (void)mymalloc_error_text(error, mymalloc_last_report, sizeof mymalloc_last_report);
#ifdef configPRINTF
    configPRINTF(("%s", mymalloc_last_report));
#endif
    configASSERT(error->kind < MYMALLOC_DOUBLE_FREE);
}

/* ---- Allocation ---- */

#ifndef configHEAP_CLEAR_MEMORY_ON_FREE
#define configHEAP_CLEAR_MEMORY_ON_FREE 0
#endif

static size_t allocations_made, frees_made;

/* A request for 0 bytes fails, as in heap_4.c. FLATTEN saves the stack that each call in it would take. */
NOINLINE FLATTEN static void *allocate_for_task(size_t size, const char *function,
                                                const void *return_address)
{
    const struct call_site site = site_of_caller(function, return_address);
    LOCK();
    void *block = size != 0 ? port_malloc(size, portBYTE_ALIGNMENT, site) : NULL;
    if (block != NULL) allocations_made++;
    traceMALLOC(block, block != NULL ? size : 0);
    UNLOCK();
#if defined(configUSE_MALLOC_FAILED_HOOK) && configUSE_MALLOC_FAILED_HOOK == 1
    void vApplicationMallocFailedHook(void); /* older kernels don't declare it */
    if (block == NULL) vApplicationMallocFailedHook();
#endif
    return block;
}

NOINLINE void *pvPortMalloc(size_t size)
{
    return allocate_for_task(size, "pvPortMalloc()", RETURN_ADDRESS());
}

/* heap_4.c doesn't call the hook for a product that overflows. */
NOINLINE void *pvPortCalloc(size_t count, size_t size)
{
    if (size != 0 && count > SIZE_MAX / size) return NULL;
    void *block = allocate_for_task(count * size, "pvPortCalloc()", RETURN_ADDRESS());
    return block != NULL ? fill_bytes(block, 0, count * size) : NULL;
}

NOINLINE void vPortFree(void *block)
{
    check_stack_sizes();
    if (block == NULL) return;
    const struct call_site site = CALLER("vPortFree()");
    LOCK();
    const size_t size = port_free(block, configHEAP_CLEAR_MEMORY_ON_FREE == 1, site);
    if (size != NONE) {
        frees_made++;
        traceFREE(block, size);
    }
    UNLOCK();
}

void vPortInitialiseBlocks(void) {}

void vPortHeapResetState(void)
{
    mymalloc_reset();
    allocations_made = frees_made = 0;
    last_report_is_misuse = false;
}

/* ---- Statistics. The first two take no lock, since projects call them from interrupts. ---- */

size_t xPortGetFreeHeapSize(void) { return port_free_bytes(); }
size_t xPortGetMinimumEverFreeHeapSize(void) { return port_least_free(); }
void xPortResetHeapMinimumEverFreeHeapSize(void) { mymalloc_reset_peak(); }

#if !defined(tskKERNEL_VERSION_MAJOR) || \
    tskKERNEL_VERSION_MAJOR * 100 + tskKERNEL_VERSION_MINOR >= 1003
void vPortGetHeapStats(HeapStats_t *stats)
{
    LOCK();
    const struct port_holes holes = port_count_holes();
    stats->xNumberOfFreeBlocks = holes.count;
    stats->xSizeOfLargestFreeBlockInBytes = holes.largest;
    stats->xSizeOfSmallestFreeBlockInBytes = holes.smallest;
    stats->xAvailableHeapSpaceInBytes = port_free_bytes();
    stats->xMinimumEverFreeBytesRemaining = port_least_free();
    stats->xNumberOfSuccessfulAllocations = allocations_made;
    stats->xNumberOfSuccessfulFrees = frees_made;
    UNLOCK();
}
#endif
