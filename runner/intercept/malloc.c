/* The malloc family, under the C library's names. */
#include "intercept.h"
#include "lifecycle.h"

#include "../alloc/alloc.h"
#include "../os/elf.h"
#include "../os/os.h"
#include "../os/process.h"

#include "../../src/libc/family.h"
#include "../../src/platform/bits.h"

#include <errno.h>
#include <unistd.h>

#define CALLING_TAG() tag_join(FAMILY_MALLOC, ALLOCATING_STACK())

EXPORT(void *, malloc, (size_t size)) { return alloc_malloc(size, 0, CALLING_TAG()); }

EXPORT(void *, calloc, (size_t count, size_t size))
{
    return alloc_calloc(standard_product(count, size), CALLING_TAG());
}

EXPORT(void *, realloc, (void *block, size_t size))
{
    const uint32_t tag = CALLING_TAG();
    return block == NULL ? alloc_malloc(size, 0, tag) : alloc_realloc(block, size, tag);
}

/* The size that was asked for, since a write to the padding would be an overrun. */
EXPORT(size_t, malloc_usable_size, (void *block)) { return block != NULL ? alloc_size(block) : 0; }

/* ---- free. Many programs free NULL as often as they free a block. ---- */

RARE static void report_free_of_null(uint32_t stack)
{
    struct mymalloc_error error = {.kind = MYMALLOC_FREE_NULL};
    report_error(&error, stack);
}

EXPORT(void, free, (void *block))
{
    if (block != NULL)
        alloc_free(block, (struct free_args){ANY_SIZE, tag_join(FAMILY_MALLOC, FREEING_STACK())});
    else if (UNLIKELY(scope_options()->pedantic))
        report_free_of_null(FREEING_STACK());
}

EXPORT(void, cfree, (void *block)) { exported_free(block); }

EXPORT(void, free_sized, (void *block, size_t size))
{
    (void)size;
    exported_free(block);
}

EXPORT(void, free_aligned_sized, (void *block, size_t alignment, size_t size))
{
    (void)alignment;
    (void)size;
    exported_free(block);
}

/* ---- Aligned blocks ---- */

static void *allocate_aligned(size_t alignment, size_t size, uint32_t tag)
{
    if (is_power_of_two(alignment)) return alloc_malloc(size, alignment, tag);
    errno = EINVAL;
    return NULL;
}

EXPORT(void *, aligned_alloc, (size_t alignment, size_t size))
{
    return allocate_aligned(alignment, size, CALLING_TAG());
}

/* As in glibc, the alignment is rounded up to a power of two. If there is none, the doubling ends at 0. */
EXPORT(void *, memalign, (size_t alignment, size_t size))
{
    size_t power = 1;
    while (power < alignment && power != 0) power *= 2;
    return allocate_aligned(power, size, CALLING_TAG());
}

EXPORT(int, posix_memalign, (void **block, size_t alignment, size_t size))
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    const int saved = errno;
    void *aligned = alloc_malloc(size, alignment, CALLING_TAG());
    errno = saved;
    if (aligned == NULL) return ENOMEM;
    *block = aligned;
    return 0;
}

EXPORT(void *, valloc, (size_t size))
{
    return alloc_malloc(size, (size_t)getpagesize(), CALLING_TAG());
}

/* Whole pages. */
EXPORT(void *, pvalloc, (size_t size))
{
    const size_t page = (size_t)getpagesize(), pages = size / page + (size % page != 0);
    return alloc_malloc(standard_product(pages, page), page, CALLING_TAG());
}

/* ---- The C library's table ---- */

#define MEMBER(name)                               \
    {                                              \
#name, (symbols_function *)exported_##name \
    }

static bool redirect_if_c_library(const struct symbols *file, void *unused)
{
    static const struct symbol members[] = {
        MEMBER(malloc),   MEMBER(calloc),         MEMBER(realloc),       MEMBER(malloc_usable_size),
        MEMBER(free),     MEMBER(cfree),          MEMBER(free_sized),    MEMBER(free_aligned_sized),
        MEMBER(memalign), MEMBER(posix_memalign), MEMBER(aligned_alloc), MEMBER(valloc),
        MEMBER(pvalloc)};
    (void)unused;
    if (symbols_find(file, "gnu_get_libc_version") == NULL) return false;
    symbols_redirect(file, members, sizeof members / sizeof *members);
    return true;
}

void malloc_redirect(void) { (void)symbols_visit(redirect_if_c_library, NULL); }
