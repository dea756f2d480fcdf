/* MYMALLOC_REPLACE: the malloc family under its own linker names, so that the C library, C++ and
 * every other library use our heap. These are the functions that the glibc manual asks of a
 * replacement, and C23's two. */
#ifndef MYMALLOC_REPLACE_H
#define MYMALLOC_REPLACE_H

#include "../heap/testing.h"
#include "relatives.h"

#if !defined(__ELF__) || !defined(__GNUC__)
#error "MYMALLOC_REPLACE needs gcc or clang and an ELF system, such as Linux, or else firmware"
#endif

/* mymalloc-run has its own. CALL_SITE is a file and a line, as two arguments. */
#ifndef REPLACED_BY_TOOL
#define CALL_SITE(function) function, 0
#define REPLACED_MALLOC mymalloc
#define REPLACED_CALLOC mycalloc
#define REPLACED_REALLOC myrealloc
#endif

/* mymalloc.h has taken the names in C, so each function gets its linker name from a label. */
#define REPLACE(type, name, parameters)                             \
    EXTERN_C __attribute__((used, visibility("default")))           \
    type mymalloc_replaced_##name parameters MYMALLOC_SYMBOL(name); \
    type mymalloc_replaced_##name parameters

REPLACE(void *, malloc, (size_t size)) { return REPLACED_MALLOC(size, CALL_SITE("malloc()")); }

REPLACE(void *, calloc, (size_t count, size_t size))
{
    return REPLACED_CALLOC(count, size, CALL_SITE("calloc()"));
}

REPLACE(void *, realloc, (void *block, size_t size))
{
    return REPLACED_REALLOC(block, size, CALL_SITE("realloc()"));
}

/* Many programs free NULL as often as they free a block. */
REPLACE(void, free, (void *block))
{
    if (block != NULL || is_pedantic()) myfree(block, CALL_SITE("free()"));
}

/* The size that was asked for, since a write to the padding would be an overrun. */
REPLACE(size_t, malloc_usable_size, (void *block)) { return mymalloc_size(block); }

/* ---- Aligned blocks ---- */

REPLACE(void *, aligned_alloc, (size_t alignment, size_t size))
{
    return mymalloc_aligned(alignment, size, CALL_SITE("aligned_alloc()"));
}

REPLACE(void *, memalign, (size_t alignment, size_t size))
{
    return memalign_at(alignment, size, CALL_SITE("memalign()"));
}

REPLACE(int, posix_memalign, (void **block, size_t alignment, size_t size))
{
    return posix_memalign_at(block, alignment, size, CALL_SITE("posix_memalign()"));
}

/* ---- Other names for free ---- */

REPLACE(void, cfree, (void *block)) { myfree(block, CALL_SITE("cfree()")); }

REPLACE(void, free_sized, (void *block, size_t size))
{
    (void)size;
    myfree(block, CALL_SITE("free_sized()"));
}

REPLACE(void, free_aligned_sized, (void *block, size_t alignment, size_t size))
{
    (void)alignment;
    (void)size;
    myfree(block, CALL_SITE("free_aligned_sized()"));
}

#if !MYMALLOC_HOSTED
#include "replace_firmware.h"
#else
#include <unistd.h>

/* ---- Pages. The libraries of firmware build these on memalign. ---- */

REPLACE(void *, valloc, (size_t size))
{
    return mymalloc_aligned((size_t)sysconf(_SC_PAGESIZE), size, CALL_SITE("valloc()"));
}

/* Whole pages. */
REPLACE(void *, pvalloc, (size_t size))
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE), pages = size / page + (size % page != 0);
    return mymalloc_aligned(page, product(pages, page), CALL_SITE("pvalloc()"));
}

/* ---- Blocks that the program can't free, and so are no leaks of its own ---- */

#ifndef REPLACED_BY_TOOL
/* What the C and C++ libraries took as they started, and for our fork handlers at priority 101. */
__attribute__((constructor(102))) static void keep_start_up_blocks(void)
{
    LOCK();
    if (is_started()) keep_every_block();
    UNLOCK();
}

#ifdef __GLIBC__
__attribute__((destructor(101))) static void keep_stream_buffers(void)
{
    FILE *const streams[] = {stdin, stdout, stderr};
    for (size_t i = 0; calls_under_way == 0 && i < 3; i++)
        if (mymalloc_size(streams[i]->_IO_buf_base) != 0) mymalloc_keep(streams[i]->_IO_buf_base);
}
#endif
#endif

#endif
#endif
