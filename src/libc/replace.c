#include "../../mymalloc.h"
#include "../api/api.h"
#include "../heap/heap.h"
#include "../platform/config.h"
#include "../platform/libc.h"
#include "../platform/lock.h"
#include "../report/options_in_force.h"
#include "family.h"

/* MYMALLOC_REPLACE: the malloc family under its own linker names, so that the C library, C++ and
 * every other library use our heap. These are the functions that the glibc manual asks of a
 * replacement, and C23's two. */

/* Defines one. mymalloc.h has taken the names in C, so each gets its linker name from a label. */
#define REPLACE_WITH(binding, type, name, parameters)                       \
    EXTERN_C binding __attribute__((used, noinline, visibility("default"))) \
    type mymalloc_replaced_##name parameters MYMALLOC_SYMBOL(name);         \
    type mymalloc_replaced_##name parameters
#define REPLACE(type, name, parameters) REPLACE_WITH(, type, name, parameters)

/* The same, for one that a program may have written for itself. */
#define REPLACE_WEAKLY(type, name, parameters) REPLACE_WITH(WEAK, type, name, parameters)

#if MYMALLOC_REPLACE && !MYMALLOC_TOOL

#if !defined(__ELF__) || !defined(__GNUC__)
#error "MYMALLOC_REPLACE needs gcc or clang and an ELF system, such as Linux, or else firmware"
#endif

REPLACE(void *, malloc, (size_t size)) { return standard_malloc(size, CALLER("malloc()")); }

REPLACE(void *, calloc, (size_t count, size_t size))
{
    return standard_calloc(count, size, CALLER("calloc()"));
}

REPLACE(void *, realloc, (void *block, size_t size))
{
    return standard_realloc(block, size, CALLER("realloc()"));
}

/* Many programs free NULL as often as they free a block. */
REPLACE(void, free, (void *block))
{
    if (block != NULL || settings_is_pedantic()) standard_free(block, CALLER("free()"));
}

/* The size that was asked for, since a write to the padding would be an overrun. */
REPLACE(size_t, malloc_usable_size, (void *block)) { return mymalloc_size(block); }

/* ---- Aligned blocks ---- */

REPLACE(void *, aligned_alloc, (size_t alignment, size_t size))
{
    return standard_aligned(alignment, size, CALLER("aligned_alloc()"));
}

REPLACE(void *, memalign, (size_t alignment, size_t size))
{
    return relatives_memalign(alignment, size, CALLER("memalign()"));
}

REPLACE(int, posix_memalign, (void **block, size_t alignment, size_t size))
{
    return relatives_posix_memalign(block, alignment, size, CALLER("posix_memalign()"));
}

/* ---- Other names for free ---- */

REPLACE(void, cfree, (void *block)) { standard_free(block, CALLER("cfree()")); }

REPLACE(void, free_sized, (void *block, size_t size))
{
    (void)size;
    standard_free(block, CALLER("free_sized()"));
}

REPLACE(void, free_aligned_sized, (void *block, size_t alignment, size_t size))
{
    (void)alignment;
    (void)size;
    standard_free(block, CALLER("free_aligned_sized()"));
}

#if MYMALLOC_HOSTED
#include <unistd.h>

/* ---- Pages. The libraries of firmware build these on memalign. ---- */

REPLACE(void *, valloc, (size_t size))
{
    return standard_aligned((size_t)sysconf(_SC_PAGESIZE), size, CALLER("valloc()"));
}

/* Whole pages. */
REPLACE(void *, pvalloc, (size_t size))
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE), pages = size / page + (size % page != 0);
    return standard_aligned(page, standard_product(pages, page), CALLER("pvalloc()"));
}

/* ---- Blocks that the program can't free, and so are no leaks of its own ---- */

/* What the C and C++ libraries took as they started, and for our fork handlers at priority 101. */
__attribute__((constructor(102))) static void keep_start_up_blocks(void)
{
    LOCK();
    if (allocator_is_started()) blocks_keep_all(allocator_heap());
    UNLOCK();
}

#ifdef __GLIBC__
__attribute__((destructor(101))) static void keep_stream_buffers(void)
{
    FILE *const streams[] = {stdin, stdout, stderr};
    for (size_t i = 0; !lock_is_inside() && i < 3; i++)
        if (mymalloc_size(streams[i]->_IO_buf_base) != 0) mymalloc_keep(streams[i]->_IO_buf_base);
}
#endif

#endif
#endif

/* MYMALLOC_REPLACE: the functions that describe and tune a C library's heap.
 *
 * If a program used one that is not defined here, a static link would bring in the library's whole
 * allocator, with a second malloc. A fixed heap has no memory to give back, and no settings: 0 says so.
 */

#if MYMALLOC_REPLACE && !MYMALLOC_TOOL && \
    (defined(__GLIBC__) || (!MYMALLOC_HOSTED && (defined(__NEWLIB__) || defined(__PICOLIBC__))))

#include <malloc.h>
#include <stdio.h>

/* Headers and padding count as in use. */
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

/* MYMALLOC_REPLACE with newlib, which reaches its heap by a twin of each function. The twin's first
 * argument has the errno of the caller's task.
 *
 * If a program used one that is not defined here, the linker would bring in newlib's allocator, with a
 * second malloc. The rest of the family, such as valloc and reallocf, only calls these.
 */

#if MYMALLOC_REPLACE && !MYMALLOC_HOSTED && defined(__NEWLIB__) && !defined(__PICOLIBC__)

#include <malloc.h>

static void *tell_task(struct _reent *task, void *block)
{
    if (block == NULL) __errno_r(task) = ENOMEM;
    return block;
}

REPLACE(void *, _malloc_r, (struct _reent * task, size_t size))
{
    return tell_task(task, standard_malloc(size, CALLER("_malloc_r()")));
}

REPLACE(void *, _calloc_r, (struct _reent * task, size_t count, size_t size))
{
    return tell_task(task, standard_calloc(count, size, CALLER("_calloc_r()")));
}

REPLACE(void *, _realloc_r, (struct _reent * task, void *block, size_t size))
{
    void *resized = standard_realloc(block, size, CALLER("_realloc_r()"));
    return block != NULL && size == 0 ? resized : tell_task(task, resized);
}

REPLACE(void *, _memalign_r, (struct _reent * task, size_t alignment, size_t size))
{
    return tell_task(task, relatives_memalign(alignment, size, CALLER("_memalign_r()")));
}

REPLACE(void, _free_r, (struct _reent * task, void *block))
{
    (void)task;
    standard_free(block, CALLER("_free_r()"));
}

REPLACE(size_t, _malloc_usable_size_r, (struct _reent * task, void *block))
{
    (void)task;
    return mymalloc_size(block);
}

#endif

/* MYMALLOC_REPLACE, where the library is compiled as C++: operator new, so that a block is put down to
 * the code that said `new`. The C++ library's own would be the caller of every one.
 *
 * That library's other forms of new lead here, and its delete calls free. In C we could not throw.
 */

#if MYMALLOC_REPLACE && !MYMALLOC_TOOL && defined(__cplusplus) && MYMALLOC_HAS_INCLUDE("new")

#include <new>

#if __cplusplus >= 201103L
static void *new_block(size_t alignment, size_t size, struct call_site site)
{
    for (;;) {
        void *block =
            alignment == 0 ? standard_malloc(size, site) : standard_aligned(alignment, size, site);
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

/* They give way to a program's own. A size of 0 is no mistake here. */
/* NOLINTBEGIN(misc-new-delete-overloads,cert-dcl54-cpp) */
WEAK RARE void *operator new(size_t size)
{
    return new_block(0, LARGER(size, 1), CALLER("operator new()"));
}

#ifdef __cpp_aligned_new
WEAK RARE void *operator new(size_t size, std::align_val_t alignment)
{
    return new_block((size_t)alignment, LARGER(size, 1), CALLER("operator new()"));
}
#endif
/* NOLINTEND(misc-new-delete-overloads,cert-dcl54-cpp) */

#endif
#endif
