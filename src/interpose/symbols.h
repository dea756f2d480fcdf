/* Gives each function of the family a linker name of ours, which src/libc/ defines.
 *
 * A macro can't reach `free` where it is not called, but its linker name can (function_pointers.c). The
 * renaming pragma declares nothing, so a program may still define its own getline (own_functions.c).
 */
#ifndef MYMALLOC_INTERPOSE_SYMBOLS_H
#define MYMALLOC_INTERPOSE_SYMBOLS_H

#include "../platform/target.h"

/* A label that gives a declaration the linker name of `name`. macOS puts _ before every name. */
#define MYMALLOC_QUOTE(text) #text
#define MYMALLOC_QUOTE_VALUE(macro) MYMALLOC_QUOTE(macro)
#define MYMALLOC_PREFIX MYMALLOC_QUOTE_VALUE(__USER_LABEL_PREFIX__)
#define MYMALLOC_SYMBOL(name) __asm__(MYMALLOC_PREFIX #name)

#if defined(__cplusplus) ? __cplusplus >= 201703L : __STDC_VERSION__ + 0 >= 201112L
#define MYMALLOC_HAS_ALIGNED_ALLOC 1 /* in earlier standards the name is the program's */
#endif

#ifdef __PRAGMA_REDEFINE_EXTNAME

/* gcc adds macOS's underscore to the new name, and clang leaves that to us. */
#ifdef __clang__
#define MYMALLOC_JOIN(prefix, name) prefix##name
#define MYMALLOC_JOIN_VALUE(prefix, name) MYMALLOC_JOIN(prefix, name)
#define MYMALLOC_NEW_NAME(name) MYMALLOC_JOIN_VALUE(__USER_LABEL_PREFIX__, name)
#else
#define MYMALLOC_NEW_NAME(name) name
#endif
#define MYMALLOC_RENAME(theirs, ours) \
    _Pragma(MYMALLOC_QUOTE_VALUE(redefine_extname theirs MYMALLOC_NEW_NAME(ours)))

/* Under MYMALLOC_REPLACE, malloc, free, calloc and realloc are ours by their own names. A body from
 * builtins.h would only be mistaken for their caller (tests/firmware/callers.c). */
#if defined(MYMALLOC_REPLACE) && MYMALLOC_REPLACE && !(defined(MYMALLOC_COMPAT) && MYMALLOC_COMPAT)
#elif defined(__GNUC__) && !defined(__clang__) && __STDC_HOSTED__
#define MYMALLOC_GCC_BUILTINS 1 /* builtins.h renames these */
#else
MYMALLOC_RENAME(malloc, mymalloc_malloc)
MYMALLOC_RENAME(free, mymalloc_free)
MYMALLOC_RENAME(calloc, mymalloc_calloc)
MYMALLOC_RENAME(realloc, mymalloc_realloc)
#endif
#if !defined(MYMALLOC_GCC_BUILTINS) || !defined(MYMALLOC_HAS_ALIGNED_ALLOC)
MYMALLOC_RENAME(aligned_alloc, mymalloc_aligned_alloc)
#endif

/* Programs often define these for themselves, and Microsoft's linker would not let them. */
#ifndef _MSC_VER
MYMALLOC_RENAME(free_sized, mymalloc_free_sized)
MYMALLOC_RENAME(free_aligned_sized, mymalloc_free_aligned_sized)
MYMALLOC_RENAME(reallocarray, mymalloc_reallocarray)
MYMALLOC_RENAME(reallocf, mymalloc_reallocf)
MYMALLOC_RENAME(memalign, mymalloc_memalign)
MYMALLOC_RENAME(posix_memalign, mymalloc_posix_memalign)
MYMALLOC_RENAME(malloc_usable_size, mymalloc_usable_size)
MYMALLOC_RENAME(strdup, mymalloc_strdup)
MYMALLOC_RENAME(strndup, mymalloc_strndup)

#if MYMALLOC_HOSTED
MYMALLOC_RENAME(getline, mymalloc_getline)
MYMALLOC_RENAME(getdelim, mymalloc_getdelim)
MYMALLOC_RENAME(asprintf, mymalloc_asprintf)
MYMALLOC_RENAME(vasprintf, mymalloc_vasprintf)
MYMALLOC_RENAME(getcwd, mymalloc_getcwd)
#endif

#if MYMALLOC_HOSTED && defined(_WIN32)
/* Microsoft's spellings, and what MinGW's inline asprintf calls (tests/systems/windows.c). */
MYMALLOC_RENAME(_strdup, mymalloc_windows_strdup)
MYMALLOC_RENAME(_getcwd, mymalloc_windows_getcwd)
MYMALLOC_RENAME(_msize, mymalloc_windows_msize)
MYMALLOC_RENAME(__mingw_vasprintf, mymalloc_windows_vasprintf)

#elif MYMALLOC_HOSTED && defined(__APPLE__)
/* Apple's name for malloc_usable_size (gnu_source.c). For realpath, see prototypes.h. */
MYMALLOC_RENAME(malloc_size, mymalloc_apple_size)

#elif MYMALLOC_HOSTED
MYMALLOC_RENAME(realpath, mymalloc_realpath)

/* In an optimised or fortified build, glibc's inline wrappers call these (gnu_source.c). */
MYMALLOC_RENAME(__getdelim, mymalloc_glibc_getdelim)
MYMALLOC_RENAME(__getcwd_chk, mymalloc_glibc_getcwd_checked)
MYMALLOC_RENAME(__asprintf_chk, mymalloc_glibc_asprintf)
MYMALLOC_RENAME(__vasprintf_chk, mymalloc_glibc_vasprintf)

/* In a fortified build, glibc gives getcwd and realpath aliases whose labels the pragma can't change.
 * So those become macros (gnu_source.c). By the first word of the arguments, the declaration
 * `(char *__buf, ...)` declares our function too, and the call `(__buf, ...)` becomes ours. */
#define __getcwd_alias(...) MYMALLOC_GETCWD_##__VA_ARGS__)
#define MYMALLOC_GETCWD_char mymalloc_glibc_getcwd(char *, size_t), *mymalloc_unused_getcwd(char
#define MYMALLOC_GETCWD___buf mymalloc_glibc_getcwd(__buf
#define __realpath_alias(...) MYMALLOC_REALPATH_##__VA_ARGS__)
#define MYMALLOC_REALPATH_const \
    mymalloc_glibc_realpath(const char *, char *), *mymalloc_unused_realpath(const
#define MYMALLOC_REALPATH___name mymalloc_glibc_realpath(__name
#endif

#endif /* not Microsoft's */
#endif /* the pragma */
#endif
