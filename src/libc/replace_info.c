/* MYMALLOC_REPLACE: the functions that describe and tune a C library's heap.
 *
 * If a program used one that is not defined here, a static link would bring in the library's whole
 * allocator, with a second malloc. A fixed heap has no memory to give back, and no settings: 0 says so.
 */
#include "replace.h"

#include "../platform/libc.h"

#if MYMALLOC_REPLACE && !MYMALLOC_TOOL && \
    (defined(__GLIBC__) || (!MYMALLOC_HOSTED && (defined(__NEWLIB__) || defined(__PICOLIBC__))))
#include "../allocator.h"
#include "../heap/banks.h"
#include "../heap/survey.h"
#include "../platform/locking.h"

#include <malloc.h>
#include <stdio.h>

/* Headers and padding count as in use. */
struct heap_usage {
    size_t total, used;
};

static struct heap_usage measure_usage(void)
{
    struct survey survey;
    LOCK();
    allocator_start();
    survey_take(allocator_heap(), allocator_history(), &survey);
    const size_t total = banks_total(allocator_heap());
    UNLOCK();
    const struct heap_usage usage = {total, total - survey.free_spans};
    return usage;
}

/* Sets the three members that mean something here. Their type differs from one library to the next. */
#define FILL_IN_INFO(info)                                      \
    do {                                                        \
        const struct heap_usage usage = measure_usage();        \
        fill_bytes(&(info), 0, sizeof(info));                   \
        (info).arena = (__typeof__((info).arena))usage.total;   \
        (info).uordblks = (__typeof__((info).arena))usage.used; \
        (info).fordblks = (info).arena - (info).uordblks;       \
    } while (0)

static struct mallinfo heap_info(void)
{
    struct mallinfo info;
    FILL_IN_INFO(info);
    return info;
}

#define USAGE_FORMAT "mymalloc: %lu of %lu bytes in use\n"

#if defined(__GLIBC__) || defined(__PICOLIBC__)

REPLACE_WEAKLY(struct mallinfo, mallinfo, (void)) { return heap_info(); }

REPLACE_WEAKLY(int, malloc_trim, (size_t pad))
{
    (void)pad;
    return 0;
}

#endif
#if defined(__GLIBC__)

#if __GLIBC_PREREQ(2, 33)
REPLACE_WEAKLY(struct mallinfo2, mallinfo2, (void))
{
    struct mallinfo2 info;
    FILL_IN_INFO(info);
    return info;
}
#endif

REPLACE_WEAKLY(int, mallopt, (int setting, int value))
{
    (void)setting, (void)value;
    return 0;
}

REPLACE_WEAKLY(void, malloc_stats, (void))
{
    const struct heap_usage usage = measure_usage();
    (void)fprintf(stderr, USAGE_FORMAT, (unsigned long)usage.used, (unsigned long)usage.total);
}

REPLACE_WEAKLY(int, malloc_info, (int options, FILE *stream))
{
    const struct heap_usage usage = measure_usage();
    if (options != 0) {
        errno = EINVAL;
        return -1;
    }
    const int length = fprintf(stream,
                               "<malloc version=\"1\">\n<total type=\"rest\" size=\"%zu\"/>\n"
                               "<system type=\"current\" size=\"%zu\"/>\n</malloc>\n",
                               usage.total - usage.used, usage.total);
    return length < 0 ? -1 : 0;
}

#elif !defined(__PICOLIBC__) /* newlib calls a twin of each, with the state of the caller's task */

REPLACE(struct mallinfo, _mallinfo_r, (struct _reent * task))
{
    (void)task;
    return heap_info();
}

REPLACE(int, _malloc_trim_r, (struct _reent * task, size_t pad))
{
    (void)task, (void)pad;
    return 0;
}

REPLACE(int, _mallopt_r, (struct _reent * task, int setting, int value))
{
    (void)task, (void)setting, (void)value;
    return 0;
}

/* A weak reference doesn't make every firmware link stdio. newlib's malloc_stats, which calls the
 * function below, brings fiprintf with it. */
static int print_integers(FILE *stream, const char *format, ...)
    __attribute__((weakref("fiprintf")));

REPLACE(void, _malloc_stats_r, (struct _reent * task))
{
    const struct heap_usage usage = measure_usage();
    if (print_integers)
        (void)print_integers(_stderr_r(task), USAGE_FORMAT, (unsigned long)usage.used,
                             (unsigned long)usage.total);
}

#endif
#endif
