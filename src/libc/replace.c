/* MYMALLOC_REPLACE: what a C or C++ library needs of its malloc beside the functions of family.c.
 *
 * If a program used one of the C library's heap functions that we don't define, a static link would
 * bring in that library's whole allocator, with a second malloc.
 */
#include "family.h"

#include "../api/api.h"
#include "../heap/heap.h"
#include "../platform/lock.h"

#if !defined(__ELF__) || !defined(__GNUC__)
#error "MYMALLOC_REPLACE needs gcc or clang and an ELF system, such as Linux, or else firmware"
#endif

#if !MYMALLOC_HOSTED && defined(__NEWLIB__) && !defined(__PICOLIBC__)
#define REPLACES_NEWLIB 1
#endif

/* REPLACE defines a function under the C library's linker name, whatever its headers declare.
 * REPLACE_WEAKLY defines one that a program may have written for itself. */
#define REPLACE_WITH(binding, type, name, parameters)                       \
    EXTERN_C binding __attribute__((used, noinline, visibility("default"))) \
    type mymalloc_replaced_##name parameters MYMALLOC_SYMBOL(name);         \
    type mymalloc_replaced_##name parameters
#define REPLACE(type, name, parameters) REPLACE_WITH(, type, name, parameters)
#define REPLACE_WEAKLY(type, name, parameters) REPLACE_WITH(WEAK, type, name, parameters)

/* ---- Blocks that the program can't free, and so are no leaks of its own ---- */

#if MYMALLOC_HOSTED
/* Keeps what the C and C++ libraries took as they started, and for our fork handlers at 101. */
__attribute__((constructor(102))) static void keep_start_up_blocks(void)
{
    LOCK();
    if (allocator_is_started()) blocks_keep_all(allocator_heap());
    UNLOCK();
}
#endif

#ifdef __GLIBC__
__attribute__((destructor(101))) static void keep_stream_buffers(void)
{
    FILE *const streams[] = {stdin, stdout, stderr};
    for (size_t i = 0; !lock_is_inside() && i < 3; i++)
        if (mymalloc_size(streams[i]->_IO_buf_base) != 0) mymalloc_keep(streams[i]->_IO_buf_base);
}
#endif

/* ---- Describing and tuning the heap. Ours has no memory to give back and no settings: 0 says so. ---- */

#if defined(__GLIBC__) || defined(__PICOLIBC__) || defined(REPLACES_NEWLIB)
#include <malloc.h>
#include <stdio.h>

/* The heap's bytes, of which headers and padding count as used. */
struct heap_usage {
    size_t total, used;
};

static struct heap_usage measure_usage(void)
{
    struct statistics statistics;
    LOCK();
    allocator_start();
    statistics_take(allocator_heap(), allocator_quarantine(), &statistics);
    const size_t total = banks_total(allocator_heap());
    UNLOCK();
    const struct heap_usage usage = {total, total - statistics.free_spans};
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

#endif
#endif

/* ---- newlib calls NAME_r for each function, with the state of the caller's task, such as errno ---- */

#ifdef REPLACES_NEWLIB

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

static void *set_errno_if_null(struct _reent *task, void *block)
{
    if (block == NULL) __errno_r(task) = ENOMEM;
    return block;
}

REPLACE(void *, _malloc_r, (struct _reent * task, size_t size))
{
    return set_errno_if_null(task, family_malloc(size, CALLER("_malloc_r()")));
}

REPLACE(void *, _calloc_r, (struct _reent * task, size_t count, size_t size))
{
    return set_errno_if_null(task, family_calloc(count, size, CALLER("_calloc_r()")));
}

REPLACE(void *, _realloc_r, (struct _reent * task, void *block, size_t size))
{
    void *resized = family_realloc(block, size, CALLER("_realloc_r()"));
    return block != NULL && size == 0 ? resized : set_errno_if_null(task, resized);
}

REPLACE(void *, _memalign_r, (struct _reent * task, size_t alignment, size_t size))
{
    return set_errno_if_null(
        task, family_aligned(family_round_alignment(alignment), size, CALLER("_memalign_r()")));
}

REPLACE(void, _free_r, (struct _reent * task, void *block))
{
    (void)task;
    family_free(block, CALLER("_free_r()"));
}

REPLACE(size_t, _malloc_usable_size_r, (struct _reent * task, void *block))
{
    (void)task;
    return mymalloc_size(block);
}

#endif

/* ---- operator new, where the library is compiled as C++, since C could not throw ----
 *
 * With the C++ library's own, every block would be reported at that one caller of malloc. That
 * library's other forms of new lead here, and its delete calls free.
 */
#if defined(__cplusplus) && __cplusplus >= 201103L && MYMALLOC_HAS_INCLUDE("new")
#include <new>

static void *new_block(size_t alignment, size_t size, struct call_site site)
{
    for (;;) {
        void *block =
            alignment == 0 ? family_malloc(size, site) : family_aligned(alignment, size, site);
        if (block != NULL) return block;
        const std::new_handler make_room = std::get_new_handler();
#ifdef __cpp_exceptions
        if (make_room == NULL) throw std::bad_alloc();
#else
        if (make_room == NULL) abort();
#endif
        make_room();
    }
}

/* These operators give way to a program's own. new of 0 bytes is no mistake, even to pedantic=1. */
/* NOLINTBEGIN(misc-new-delete-overloads,cert-dcl54-cpp) */
WEAK NOINLINE void *operator new(size_t size)
{
    return new_block(0, LARGER(size, 1), CALLER("operator new()"));
}

#ifdef __cpp_aligned_new
WEAK NOINLINE void *operator new(size_t size, std::align_val_t alignment)
{
    return new_block((size_t)alignment, LARGER(size, 1), CALLER("operator new()"));
}
#endif
/* NOLINTEND(misc-new-delete-overloads,cert-dcl54-cpp) */

#endif
