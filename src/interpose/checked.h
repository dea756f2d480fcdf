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

/* It would give each function an inline body that goes straight to the C library. */
#undef _FORTIFY_SOURCE

/* A call that ends a function may become a jump, and would then be put down to that function's
 * caller. */
#if MYMALLOC_SETS_TAIL_CALLS
#pragma GCC optimize("no-optimize-sibling-calls")
#endif

#ifdef __cplusplus
#if MYMALLOC_HAS_INCLUDE("cstring")
#include <cstring> /* later, it would undefine the macros */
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

#ifdef __cplusplus
}
namespace std
{
using ::mymalloc_memcpy;
using ::mymalloc_memmove;
using ::mymalloc_memset;
using ::mymalloc_strcat;
using ::mymalloc_strcpy;
using ::mymalloc_strlen;
using ::mymalloc_strncat;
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

#endif
#endif
