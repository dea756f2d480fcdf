/* What the files of the malloc family share. */
#ifndef MYMALLOC_FAMILY_H
#define MYMALLOC_FAMILY_H

#include "../../mymalloc.h"
#include "../platform/bits.h"
#include "../platform/call_site.h"
#include "../platform/libc.h"
#include "../report/options_in_force.h"

/* Returns count * size, or if that overflows a size that no heap has. */
INLINE size_t family_product(size_t count, size_t size)
{
    return size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
}

/* Rounds memalign's alignment up to a power of two, as glibc does. Returns 0 if there is none. */
INLINE size_t family_round_alignment(size_t alignment)
{
    size_t power = 1;
    while (power < alignment && power != 0) power *= 2;
    return power;
}

/* ---- Defining a function ---- */

/* NOLINTBEGIN(bugprone-macro-parentheses) */

/* REPLACEABLE defines a function that gives way to a program's own function of the same name. The
 * library must not call one, since the program's may have another type.
 *
 * GNU ld doesn't find a weak definition in another Windows object file. But where a name has no
 * definition, it goes through the pointer __imp_NAME, as it would for a DLL. So MinGW defines only
 * that pointer. It also serves the functions that Windows' headers declare as coming from a DLL. */
#ifdef __MINGW32__
#define REPLACEABLE(type, name, parameters)                                \
    NOINLINE static type name##_body parameters;                           \
    extern type(*name##_pointer)                                           \
        parameters __asm__("__imp_" MYMALLOC_PREFIX MYMALLOC_QUOTE(name)); \
    __attribute__((used)) type(*name##_pointer) parameters = name##_body;  \
    static type name##_body parameters
#else
#define REPLACEABLE(type, name, parameters)      \
    EXTERN_C WEAK NOINLINE type name parameters; \
    type name parameters
#endif

/* NOLINTEND(bugprone-macro-parentheses) */

/* ---- The six calls that the family is built on. A tool has its own, and its own kind of site. ---- */

#if !MYMALLOC_TOOL

INLINE void *family_malloc(size_t size, struct call_site site)
{
    return mymalloc(size, site.file, site.line);
}

INLINE void *family_calloc(size_t count, size_t size, struct call_site site)
{
    return mycalloc(count, size, site.file, site.line);
}

INLINE void *family_realloc(void *block, size_t size, struct call_site site)
{
    return myrealloc(block, size, site.file, site.line);
}

INLINE void *family_aligned(size_t alignment, size_t size, struct call_site site)
{
    return mymalloc_aligned(alignment, size, site.file, site.line);
}

/* As the real malloc, we leave free(NULL) at once: the C library calls it often, and early. */
INLINE void family_free(void *block, struct call_site site)
{
    if (MYMALLOC_REPLACE && MYMALLOC_HOSTED && block == NULL && !settings_is_pedantic()) return;
    myfree(block, site.file, site.line);
}

/* Returns the size that was asked for, since a write to the padding would be an overrun. */
INLINE size_t family_size(const void *block) { return mymalloc_size(block); }

#endif
#endif
