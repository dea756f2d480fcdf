/* MYMALLOC_REPLACE in firmware: the further names by which newlib and picolibc reach their own heaps.
 *
 * If a program used one that is not defined here, the linker would bring in the library's allocator,
 * with a second malloc. The rest of the family, such as valloc and reallocf, only calls these.
 */
#include "replace.h"

#if MYMALLOC_REPLACE && !MYMALLOC_HOSTED && (defined(__NEWLIB__) || defined(__PICOLIBC__))
#include "../allocator.h"
#include "../heap/banks.h"
#include "../heap/survey.h"
#include "../platform/locking.h"
#include "relatives.h"

#include <malloc.h>
#include <stdio.h>

/* The three members that mean something here. Headers and padding count as in use. */
static struct mallinfo heap_info(void)
{
    struct mallinfo info;
    struct survey survey;
    fill_bytes(&info, 0, sizeof info);
    LOCK();
    allocator_start();
    survey_take(allocator_heap(), allocator_history(), &survey);
    info.arena = banks_total(allocator_heap());
    info.fordblks = survey.free_spans;
    UNLOCK();
    info.uordblks = info.arena - info.fordblks;
    return info;
}

#ifdef __PICOLIBC__

REPLACE(struct mallinfo, mallinfo, (void)) { return heap_info(); }

#else /* newlib calls a twin of each function, whose first argument has the caller's errno */

/* Tells the caller of a request that failed. */
static void *answer(struct _reent *caller, void *block)
{
    if (block == NULL) __errno_r(caller) = ENOMEM;
    return block;
}

REPLACE(void *, _malloc_r, (struct _reent * caller, size_t size))
{
    return answer(caller, mymalloc(size, "_malloc_r()", 0));
}

REPLACE(void *, _calloc_r, (struct _reent * caller, size_t count, size_t size))
{
    return answer(caller, mycalloc(count, size, "_calloc_r()", 0));
}

REPLACE(void *, _realloc_r, (struct _reent * caller, void *block, size_t size))
{
    void *resized = myrealloc(block, size, "_realloc_r()", 0);
    return block != NULL && size == 0 ? resized : answer(caller, resized);
}

REPLACE(void *, _memalign_r, (struct _reent * caller, size_t alignment, size_t size))
{
    return answer(caller, relatives_memalign(alignment, size, "_memalign_r()", 0));
}

REPLACE(void, _free_r, (struct _reent * caller, void *block))
{
    (void)caller;
    myfree(block, "_free_r()", 0);
}

REPLACE(size_t, _malloc_usable_size_r, (struct _reent * caller, void *block))
{
    return (void)caller, mymalloc_size(block);
}

REPLACE(struct mallinfo, _mallinfo_r, (struct _reent * caller))
{
    return (void)caller, heap_info();
}

/* A fixed heap has no memory to give back, and no settings. 0 says so. */
REPLACE(int, _malloc_trim_r, (struct _reent * caller, size_t pad))
{
    return (void)caller, (void)pad, 0;
}

REPLACE(int, _mallopt_r, (struct _reent * caller, int setting, int value))
{
    return (void)caller, (void)setting, (void)value, 0;
}

/* A weak reference doesn't make every firmware link stdio. newlib's malloc_stats, which calls the
 * function below, brings fiprintf with it. */
static int print_integers(FILE *stream, const char *format, ...)
    __attribute__((weakref("fiprintf")));

REPLACE(void, _malloc_stats_r, (struct _reent * caller))
{
    const struct mallinfo info = heap_info();
    if (print_integers)
        (void)print_integers(_stderr_r(caller), "mymalloc: %lu of %lu bytes in use\n",
                             (unsigned long)info.uordblks, (unsigned long)info.arena);
}

#endif
#endif
