/* Defines a function that gives way to a program's own function of the same name:
 *
 *     REPLACEABLE(char *, mymalloc_strdup, (const char *text)) { ... }
 *
 * The library must not call one that programs really write, since theirs may have another type.
 */
#ifndef MYMALLOC_FAMILY_H
#define MYMALLOC_FAMILY_H

#include "../../mymalloc.h"
#include "../heap/heap.h"
#include "../platform/call_site.h"
#include "../platform/compiler.h"
#include "../platform/libc.h"

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#ifdef __MINGW32__
/* GNU ld doesn't find a weak definition in another Windows object file. But where a name has no
 * definition, it goes through the pointer __imp_NAME, as it would for a DLL. So only that pointer
 * is defined. It also serves the functions that Windows' headers declare as coming from a DLL. */
#define REPLACEABLE(type, name, parameters)                                          \
    RARE static type name##_body parameters;                                         \
    extern type(*name##_pointer) parameters __asm__("__imp_" MYMALLOC_PREFIX #name); \
    __attribute__((used)) type(*name##_pointer) parameters = name##_body;            \
    static type name##_body parameters
#else
#define REPLACEABLE(type, name, parameters)  \
    EXTERN_C WEAK RARE type name parameters; \
    type name parameters
#endif
/* NOLINTEND(bugprone-macro-parentheses) */

/* ISO C's malloc, free, calloc and realloc, for the calls that no macro has given a line. */

EXTERN_C void *mymalloc_malloc(size_t size);
EXTERN_C void mymalloc_free(void *block);
EXTERN_C void *mymalloc_calloc(size_t count, size_t size);
EXTERN_C void *mymalloc_realloc(void *block, size_t size);

/* count * size, or a size that no heap has. */
INTERNAL size_t standard_product(size_t count, size_t size);

/* The line that a MYMALLOC_COMPAT macro has announced for this call, or else its caller. */
INTERNAL struct call_site standard_site(const char *function, const void *return_address);
#define ANNOUNCED_OR_CALLER(function) standard_site(function, RETURN_ADDRESS())

/* The functions of mymalloc.h, with the file and line as one argument. */
INTERNAL void *standard_malloc(size_t size, struct call_site site);
INTERNAL void standard_free(void *block, struct call_site site);
INTERNAL void *standard_calloc(size_t count, size_t size, struct call_site site);
INTERNAL void *standard_realloc(void *block, size_t size, struct call_site site);
INTERNAL void *standard_aligned(size_t alignment, size_t size, struct call_site site);

/* The relatives of malloc that need nothing from a C library, so firmware has them too. */

/* As in glibc, memalign rounds the alignment up to a power of two. */
INTERNAL void *relatives_memalign(size_t alignment, size_t size, struct call_site site);
INTERNAL int relatives_posix_memalign(void **block, size_t alignment, size_t size,
                                      struct call_site site);

/* strndup. */
INTERNAL char *relatives_duplicate(const char *text, size_t most, struct call_site site);

/* asprintf and vasprintf: the text is printed once to measure it, and again into a block. */

#include <stdarg.h>

/* vsnprintf, or its like. Firmware passes its own: src/interpose/firmware.h says why. */
typedef int printer(char *buffer, size_t size, const char *format, va_list list);

/* vasprintf, by way of `print`. */
INTERNAL int asprintf_at(struct call_site site, printer *print, char **text, const char *format,
                         va_list list);

/* The same two, for firmware's calls. */
EXTERN_C int mymalloc_vasprintf_by(printer *print, char **text, const char *format, va_list list);
EXTERN_C int mymalloc_asprintf_by(printer *print, char **text, const char *format, ...);

/* POSIX's getline, getdelim, getcwd and realpath, with results that are on our heap. */

#if MYMALLOC_POSIX || (MYMALLOC_HOSTED && defined(__MINGW32__))
#define HAS_POSIX_FAMILY 1
#include <sys/types.h>

INTERNAL ssize_t posix_get_line(char **line, size_t *size, int delimiter, FILE *stream,
                                struct call_site site);
INTERNAL char *posix_get_folder(char *buffer, getcwd_size size, struct call_site site);
#else
#define HAS_POSIX_FAMILY 0
#endif

#if MYMALLOC_POSIX
INTERNAL char *posix_resolve_path(const char *path, char *resolved, struct call_site site);
#endif

#endif
