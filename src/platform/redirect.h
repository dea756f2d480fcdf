/* Sends a client's allocation calls to us without changing what else it means.
 *
 * 1. Symbols: the linker name of each function of the family becomes ours. That reaches function
 *    pointers, and declares nothing, so a program may still define its own getline or strdup.
 * 2. Macros: calls of ISO C's five functions also pass their file and line.
 * 3. The macros must not expand the C library's own prototypes. Reading its headers first would
 *    fix the feature macros before the client's first line, so on glibc they are left unread and
 *    the macros stand aside while they are being read. Elsewhere they are read first.
 */
#ifndef MYMALLOC_REDIRECT_H
#define MYMALLOC_REDIRECT_H

#include "target.h"

/* gcc keeps quiet about a call whose name is spelt in a system header, so these come first. */
#define MYMALLOC_OURS_malloc mymalloc
#define MYMALLOC_OURS_free myfree
#define MYMALLOC_OURS_calloc mycalloc
#define MYMALLOC_OURS_realloc myrealloc
#define MYMALLOC_OURS_aligned_alloc mymalloc_aligned

#ifdef __GNUC__
#pragma GCC system_header /* variadic macros, in C89 too */
#endif

/* ---- Symbols ---- */

#ifdef __PRAGMA_REDEFINE_EXTNAME
#if defined(__clang__) || !__STDC_HOSTED__ /* else see the labels below */
#pragma redefine_extname malloc mymalloc_malloc
#pragma redefine_extname calloc mymalloc_calloc
#endif
#pragma redefine_extname free mymalloc_free
#pragma redefine_extname realloc mymalloc_realloc
#pragma redefine_extname reallocarray mymalloc_reallocarray
#pragma redefine_extname aligned_alloc mymalloc_aligned_alloc
#pragma redefine_extname memalign mymalloc_memalign
#pragma redefine_extname malloc_usable_size mymalloc_usable_size
#pragma redefine_extname strdup mymalloc_strdup
#pragma redefine_extname strndup mymalloc_strndup
#if MYMALLOC_POSIX
#pragma redefine_extname posix_memalign mymalloc_posix_memalign
#pragma redefine_extname getline mymalloc_getline
#pragma redefine_extname getdelim mymalloc_getdelim
#pragma redefine_extname asprintf mymalloc_asprintf
#pragma redefine_extname vasprintf mymalloc_vasprintf
#pragma redefine_extname realpath mymalloc_realpath
#pragma redefine_extname getcwd mymalloc_getcwd

/* glibc's inline and fortified wrappers call these instead. */
#pragma redefine_extname __getdelim mymalloc_glibc_getdelim
#pragma redefine_extname __getcwd_chk mymalloc_glibc_getcwd_checked
#pragma redefine_extname __asprintf_chk mymalloc_glibc_asprintf
#pragma redefine_extname __vasprintf_chk mymalloc_glibc_vasprintf

/* Two more are declared with a linker name that can't be changed. The first word of their
 * arguments tells glibc's declaration, which is set aside, from its call, which becomes ours. */
#define __getcwd_alias(...) MYMALLOC_GETCWD_##__VA_ARGS__)
#define MYMALLOC_GETCWD_char mymalloc_glibc_getcwd(char *, size_t), *mymalloc_unused_getcwd(char
#define MYMALLOC_GETCWD___buf mymalloc_glibc_getcwd(__buf
#define __realpath_alias(...) MYMALLOC_REALPATH_##__VA_ARGS__)
#define MYMALLOC_REALPATH_const \
    mymalloc_glibc_realpath(const char *, char *), *mymalloc_unused_realpath(const
#define MYMALLOC_REALPATH___name mymalloc_glibc_realpath(__name
#endif
#endif

/* ---- The C library's headers ---- */

#if defined(__GNUC__) && !defined(__cplusplus) && MYMALLOC_HOSTED
#if MYMALLOC_HAS_INCLUDE("gnu/libc-version.h")
#define MYMALLOC_STAND_ASIDE 1
#endif
#endif

#if defined(MYMALLOC_STAND_ASIDE) && defined(_FEATURES_H)
#include <stdlib.h> /* the client has settled its feature macros */
#elif defined(MYMALLOC_STAND_ASIDE)
#include "iso_stdlib.h"
#else
#if defined(__linux__) && defined(__GNUC__) && MYMALLOC_HOSTED && !defined(_GNU_SOURCE)
#define _GNU_SOURCE /* with this, musl declares calloc and free in <sched.h> too */
#include <malloc.h>
#include <sched.h>
#include <stdlib.h>
#undef _GNU_SOURCE
#undef _FEATURES_H /* so that musl still gets to set its defaults */
#elif defined(__linux__) && defined(__GNUC__) && MYMALLOC_HOSTED
#include <sched.h>
#endif
#if __STDC_HOSTED__ || MYMALLOC_HAS_INCLUDE("stdlib.h")
#include <stdlib.h>
#endif
#if (MYMALLOC_HOSTED && defined(__linux__)) || MYMALLOC_HAS_INCLUDE("malloc.h")
#include <malloc.h>
#endif
#endif

#if defined(__cplusplus) && MYMALLOC_HOSTED
#include <cstdlib> /* it would undefine the macros */
namespace std
{
using ::mycalloc;
using ::myfree;
using ::mymalloc;
using ::mymalloc_aligned;
using ::myrealloc;
} /* namespace std */
#endif

/* gcc makes calls of its own, such as calloc for malloc and memset, which only a label renames. */
#define MYMALLOC_QUOTED(text) #text
#define MYMALLOC_PREFIXED(prefix, name) __asm__(MYMALLOC_QUOTED(prefix) #name)
#define MYMALLOC_SYMBOL(name) MYMALLOC_PREFIXED(__USER_LABEL_PREFIX__, name)
#if defined(__PRAGMA_REDEFINE_EXTNAME) && !defined(__clang__) && __STDC_HOSTED__
extern __typeof__(malloc) malloc MYMALLOC_SYMBOL(mymalloc_malloc);
extern __typeof__(calloc) calloc MYMALLOC_SYMBOL(mymalloc_calloc);
#endif

/* ---- Macros ---- */

#if defined(MYMALLOC_COMPAT) && MYMALLOC_COMPAT && !defined(__PRAGMA_REDEFINE_EXTNAME)
#error "MYMALLOC_COMPAT needs a compiler with #pragma redefine_extname, such as gcc or clang"
#elif defined(MYMALLOC_COMPAT) && MYMALLOC_COMPAT && defined(__cplusplus)
#define MYMALLOC_ROUTE MYMALLOC_KEEP /* a class may declare these names, too */
#elif defined(MYMALLOC_COMPAT) && MYMALLOC_COMPAT
#ifdef __clang__
#pragma clang diagnostic ignored "-Wgnu-zero-variadic-macro-arguments"
#endif
/* list->free(p) must keep its name and its arguments, so the line rides on the first of them. */
#define MYMALLOC_ROUTE(name, ...) name(MYMALLOC_RIDE_##name(#name, __VA_ARGS__))
#define MYMALLOC_HERE(name) mymalloc_called_at(name, __FILE__, __LINE__)
#define MYMALLOC_RIDE_calloc(name, count, ...) (MYMALLOC_HERE(name), count), __VA_ARGS__
#define MYMALLOC_RIDE_aligned_alloc MYMALLOC_RIDE_calloc
#define MYMALLOC_RIDE_free(name, ...) __VA_OPT__(MYMALLOC_RIDE_realloc(name, __VA_ARGS__))
/* A plain 0 would stop being a null pointer, so it carries nothing. */
#define MYMALLOC_RIDE_realloc(name, first, ...)                                          \
    __builtin_choose_expr(__builtin_types_compatible_p(__typeof__(first), int), (first), \
                          (MYMALLOC_HERE(name), first)) __VA_OPT__(, __VA_ARGS__)
/* malloc's one argument may hold a bare comma, so it isn't split. */
#define MYMALLOC_RIDE_malloc(name, ...) MYMALLOC_HERE(name) ? 0 : __VA_ARGS__
#else
#define MYMALLOC_ROUTE(name, ...) MYMALLOC_OURS_##name(__VA_ARGS__, __FILE__, __LINE__)
#endif
#define MYMALLOC_KEEP(name, ...) name(__VA_ARGS__)

#ifdef MYMALLOC_STAND_ASIDE
/* glibc is amid its prototypes when a header's guard is 1 and a macro from further down the same
 * header is not yet defined. Pasted together, the two then spell a name that selects KEEP. */
#define MYMALLOC_AMID_1__COMPAR_FN_T ~, MYMALLOC_KEEP,
#define MYMALLOC_AMID_1M_MXFAST ~, MYMALLOC_KEEP,
#define MYMALLOC_PASTE(guard, later) MYMALLOC_AMID_##guard##later
#define MYMALLOC_AMID(guard, later) MYMALLOC_PASTE(guard, later _) /* C89 bars an empty argument */
#define MYMALLOC_SECOND(first, second, ...) second
#define MYMALLOC_SELECT(...) MYMALLOC_SECOND(__VA_ARGS__, MYMALLOC_ROUTE, ~)
#define MYMALLOC_CALL \
    MYMALLOC_SELECT(MYMALLOC_AMID(_STDLIB_H, __COMPAR_FN_T) MYMALLOC_AMID(_MALLOC_H, M_MXFAST))
#else
#define MYMALLOC_CALL MYMALLOC_ROUTE
#endif

#define malloc(...) MYMALLOC_CALL(malloc, __VA_ARGS__)
#define free(...) MYMALLOC_CALL(free, __VA_ARGS__)
#define calloc(...) MYMALLOC_CALL(calloc, __VA_ARGS__)
#define realloc(...) MYMALLOC_CALL(realloc, __VA_ARGS__)
#if defined(__cplusplus) ? __cplusplus >= 201703L : __STDC_VERSION__ + 0 >= 201112L
#define aligned_alloc(...) MYMALLOC_CALL(aligned_alloc, __VA_ARGS__)
#endif

#endif
