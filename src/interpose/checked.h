/* MYMALLOC_CHECK_ACCESS: sends the string functions to versions that check their arguments first.
 *
 * The compiler checks only the code that it compiles, and the C library is compiled already. Each
 * name is simply replaced, in <string.h>'s prototypes too. So the optimiser no longer knows the
 * functions, and can't turn one into another that is not checked.
 */
#ifndef MYMALLOC_INTERPOSE_CHECKED_H
#define MYMALLOC_INTERPOSE_CHECKED_H

#include "../platform/target.h"

#include <stddef.h>

#if defined(MYMALLOC_CHECK_ACCESS) && MYMALLOC_CHECK_ACCESS

#define MYMALLOC_CHECKS_STRINGS 1

/* _FORTIFY_SOURCE would give each function an inline body that goes straight to the C library. */
#undef _FORTIFY_SOURCE

/* A call that ends a function may become a jump, and would then be reported at that function's
 * caller. */
#if MYMALLOC_SETS_TAIL_CALLS
#pragma GCC optimize("no-optimize-sibling-calls")
#endif

#ifdef __cplusplus
#if MYMALLOC_HAS_INCLUDE("cstring")
#include <cstring> /* read later, it would undefine the macros */
#else
#include <string.h>
#endif
extern "C" {
#endif

void *mymalloc_memcpy(void *, const void *, size_t);
void *mymalloc_memmove(void *, const void *, size_t);
void *mymalloc_memset(void *, int, size_t);
size_t mymalloc_strlen(const char *);
size_t mymalloc_strnlen(const char *, size_t);
char *mymalloc_strcpy(char *, const char *);
char *mymalloc_strncpy(char *, const char *, size_t);
char *mymalloc_strcat(char *, const char *);
char *mymalloc_strncat(char *, const char *, size_t);
int mymalloc_memcmp(const void *, const void *, size_t);
int mymalloc_strcmp(const char *, const char *);
int mymalloc_strncmp(const char *, const char *, size_t);

#ifdef __cplusplus
}
namespace std
{
using ::mymalloc_memcmp;
using ::mymalloc_memcpy;
using ::mymalloc_memmove;
using ::mymalloc_memset;
using ::mymalloc_strcat;
using ::mymalloc_strcmp;
using ::mymalloc_strcpy;
using ::mymalloc_strlen;
using ::mymalloc_strncat;
using ::mymalloc_strncmp;
using ::mymalloc_strncpy;
} /* namespace std */
#endif

#define memcpy mymalloc_memcpy
#define memmove mymalloc_memmove
#define memset mymalloc_memset
#define strlen mymalloc_strlen
#define strnlen mymalloc_strnlen
#define strcpy mymalloc_strcpy
#define strncpy mymalloc_strncpy
#define strcat mymalloc_strcat
#define strncat mymalloc_strncat
#define memcmp mymalloc_memcmp
#define strcmp mymalloc_strcmp
#define strncmp mymalloc_strncmp

/* Firmware may have no sprintf, or give its name to a smaller one. On MinGW each file chooses between two. */
#if MYMALLOC_HAS_INCLUDE("stdio.h") && !defined(_WIN32) && !defined(sprintf) && \
    !defined(snprintf) && !defined(vsprintf) && !defined(vsnprintf)
#define MYMALLOC_CHECKS_SPRINTF 1

#ifdef __cplusplus
#if MYMALLOC_HAS_INCLUDE("cstdio")
#include <cstdio> /* read later, it would undefine the macros */
#else
#include <stdio.h>
#endif
extern "C" {
#endif

#define MYMALLOC_FORMATS(format, first) __attribute__((__format__(__printf__, format, first)))
int mymalloc_sprintf(char *, const char *, ...) MYMALLOC_FORMATS(2, 3);
int mymalloc_snprintf(char *, size_t, const char *, ...) MYMALLOC_FORMATS(3, 4);
int mymalloc_vsprintf(char *, const char *, __builtin_va_list) MYMALLOC_FORMATS(2, 0);
int mymalloc_vsnprintf(char *, size_t, const char *, __builtin_va_list) MYMALLOC_FORMATS(3, 0);

#ifdef __cplusplus
}
namespace std
{
using ::mymalloc_snprintf;
using ::mymalloc_sprintf;
using ::mymalloc_vsnprintf;
using ::mymalloc_vsprintf;
} /* namespace std */
#endif

#define sprintf mymalloc_sprintf
#define snprintf mymalloc_snprintf
#define vsprintf mymalloc_vsprintf
#define vsnprintf mymalloc_vsnprintf
#endif

#endif
#endif
