/* The malloc family: the functions that the glibc manual asks of a replacement malloc, and C23's two.
 * Each is written once, and serves in three ways:
 *
 *     mymalloc_NAME    for a client, whose calls mymalloc.h gives that linker name
 *     NAME as well     under MYMALLOC_REPLACE, so that the C library and C++ use our heap
 *     NAME alone       in mymalloc-run, which includes this file after it has defined FAMILY,
 *                      FAMILY_CALLER and the six calls of family.h
 */
#include "family.h"

#if MYMALLOC_TOOL
#define WEAK_FAMILY FAMILY
#define LINE_OR_CALLER FAMILY_CALLER
#else

/* ---- The library's names. A program may define a member of WEAK_FAMILY for itself. ---- */

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#if MYMALLOC_REPLACE /* mymalloc.h has taken the real name in C, so that comes from a label */
#define REAL_NAME(type, name, parameters)                                                   \
    EXTERN_C type mymalloc_replaced_##name parameters MYMALLOC_SYMBOL(name) __attribute__(( \
        used, visibility("default"), alias(MYMALLOC_QUOTE_VALUE(mymalloc_##name))));
#else
#define REAL_NAME(type, name, parameters)
#endif

#define FAMILY(type, name, parameters)                 \
    EXTERN_C NOINLINE type mymalloc_##name parameters; \
    REAL_NAME(type, name, parameters) type mymalloc_##name parameters
#define WEAK_FAMILY(type, name, parameters) \
    REAL_NAME(type, name, parameters) REPLACEABLE(type, mymalloc_##name, parameters)
/* NOLINTEND(bugprone-macro-parentheses) */

#define mymalloc_malloc_usable_size mymalloc_usable_size
#define FAMILY_CALLER CALLER

/* ---- The line that a MYMALLOC_COMPAT macro announces just before its call ---- */

static PER_THREAD struct call_site announced;
static PER_THREAD char announced_for; /* the function's first letter, which tells the five apart */

int mymalloc_called_at(const char *function, const char *file, int line)
{
    announced_for = function[0];
    announced = site_at(file, line);
    return 0;
}

#if MYMALLOC_REPLACE && !MYMALLOC_HOSTED && !MYMALLOC_COMPAT
#define LINE_OR_CALLER CALLER /* firmware's own malloc spends no flash on what nothing announces */
#else
#define LINE_OR_CALLER(function) announced_or_caller(function, RETURN_ADDRESS())

/* An announcement for another function is stale: that call went to a struct's member. */
static struct call_site announced_or_caller(const char *function, const void *return_address)
{
    const bool is_announced = announced_for == function[0];
    announced_for = '\0';
    return is_announced ? announced : site_of_caller(function, return_address);
}
#endif

/* ---- The members that mymalloc.h declares ---- */

void *mycalloc(size_t count, size_t size, const char *file, int line)
{
    const size_t bytes = family_product(count, size);
    void *block = mymalloc(bytes, file, line);
    return block != NULL ? fill_bytes(block, 0, bytes) : NULL;
}

#if MYMALLOC_HOSTED
void *mymalloc_libc_malloc(size_t size) { return libc_malloc(size); }
void mymalloc_libc_free(void *block) { libc_free(block); }
#endif

#endif /* not a tool */

/* ---- ISO C ---- */

FAMILY(void *, malloc, (size_t size)) { return family_malloc(size, LINE_OR_CALLER("malloc()")); }

FAMILY(void, free, (void *block)) { family_free(block, LINE_OR_CALLER("free()")); }

FAMILY(void *, calloc, (size_t count, size_t size))
{
    return family_calloc(count, size, LINE_OR_CALLER("calloc()"));
}

FAMILY(void *, realloc, (void *block, size_t size))
{
    return family_realloc(block, size, LINE_OR_CALLER("realloc()"));
}

WEAK_FAMILY(void *, aligned_alloc, (size_t alignment, size_t size))
{
    return family_aligned(alignment, size, LINE_OR_CALLER("aligned_alloc()"));
}

WEAK_FAMILY(void, free_sized, (void *block, size_t size))
{
    (void)size;
    family_free(block, FAMILY_CALLER("free_sized()"));
}

WEAK_FAMILY(void, free_aligned_sized, (void *block, size_t alignment, size_t size))
{
    (void)alignment, (void)size;
    family_free(block, FAMILY_CALLER("free_aligned_sized()"));
}

/* ---- POSIX and glibc ---- */

WEAK_FAMILY(size_t, malloc_usable_size, (void *block)) { return family_size(block); }

WEAK_FAMILY(void *, memalign, (size_t alignment, size_t size))
{
    return family_aligned(family_round_alignment(alignment), size, FAMILY_CALLER("memalign()"));
}

WEAK_FAMILY(int, posix_memalign, (void **block, size_t alignment, size_t size))
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    const int saved = GET_ERRNO();
    void *aligned = family_aligned(alignment, size, FAMILY_CALLER("posix_memalign()"));
    SET_ERRNO(saved);
    if (aligned == NULL) return ENOMEM;
    *block = aligned;
    return 0;
}

/* ---- Old names, which only the real malloc has. Firmware's libraries build valloc on memalign. ---- */

#if MYMALLOC_REPLACE
FAMILY(void, cfree, (void *block)) { family_free(block, FAMILY_CALLER("cfree()")); }
#endif

#if MYMALLOC_REPLACE && MYMALLOC_HOSTED
FAMILY(void *, valloc, (size_t size))
{
    return family_aligned((size_t)sysconf(_SC_PAGESIZE), size, FAMILY_CALLER("valloc()"));
}

FAMILY(void *, pvalloc, (size_t size))
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE), pages = size / page + (size % page != 0);
    return family_aligned(page, family_product(pages, page), FAMILY_CALLER("pvalloc()"));
}
#endif
