#include "replace.h"

#if MYMALLOC_REPLACE && !MYMALLOC_TOOL
#include "../allocator.h"
#include "../heap/blocks.h"
#include "../platform/locking.h"
#include "../report/settings.h"
#include "relatives.h"
#include "standard.h"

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
    for (size_t i = 0; !locking_is_inside() && i < 3; i++)
        if (mymalloc_size(streams[i]->_IO_buf_base) != 0) mymalloc_keep(streams[i]->_IO_buf_base);
}
#endif

#endif
#endif
