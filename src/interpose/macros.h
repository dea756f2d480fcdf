/* The macros that give calls of ISO C's five functions their file and line.
 *
 * They are variadic, because an argument may hold a bare comma, as in `sizeof(int[]){1, 2}`
 * (relies_on_header.c).
 */
#ifndef MYMALLOC_INTERPOSE_MACROS_H
#define MYMALLOC_INTERPOSE_MACROS_H

/* A call is either routed to us, or kept as it is. */
#define MYMALLOC_KEEP(name, ...) name(__VA_ARGS__)
#if defined(MYMALLOC_COMPAT) && MYMALLOC_COMPAT
#include "compat.h"
#else
#define MYMALLOC_ROUTE(name, ...) MYMALLOC_OURS_##name(__VA_ARGS__, __FILE__, __LINE__)
#endif

/* What looks like a call is kept if it is a prototype, in a header that prototypes.h left unread. We are
 * amid a header's prototypes when a macro from above them has its value, and one from below them is
 * still a bare name. AMID pastes the two together. Only then do they spell one of the names that follow,
 * whose commas push KEEP into the second place of a list, where ROUTE would otherwise be. */
#define MYMALLOC_AMID_1__COMPAR_FN_T ~, MYMALLOC_KEEP,         /* glibc's <stdlib.h> */
#define MYMALLOC_AMID_1M_MXFAST ~, MYMALLOC_KEEP,              /* glibc's <malloc.h> */
#define MYMALLOC_AMID_0x80000000CPU_SETSIZE ~, MYMALLOC_KEEP,  /* musl's <sched.h> */
#define MYMALLOC_AMID_MYMALLOC_PAST_STRING_H ~, MYMALLOC_KEEP, /* picolibc's <string.h> */
#define MYMALLOC_AMID_MYMALLOC_PAST_WCHAR_H ~, MYMALLOC_KEEP,  /* picolibc's <wchar.h> */
#define MYMALLOC_PASTE(above, below) MYMALLOC_AMID_##above##below
#define MYMALLOC_AMID(above, below) MYMALLOC_PASTE(above, below _) /* C89 bars an empty argument */
#define MYMALLOC_SECOND(first, second, ...) second
#define MYMALLOC_KEEP_IF(...) MYMALLOC_SECOND(__VA_ARGS__, MYMALLOC_ROUTE, ~)

#if defined(MYMALLOC_GLIBC) && !defined(__cplusplus) /* (header_first.c) */
#define MYMALLOC_CALL \
    MYMALLOC_KEEP_IF(MYMALLOC_AMID(_STDLIB_H, __COMPAR_FN_T) MYMALLOC_AMID(_MALLOC_H, M_MXFAST))
#elif defined(MYMALLOC_MUSL) /* <pthread.h> brings in <sched.h> (gnu_source.c) */
#define MYMALLOC_CALL MYMALLOC_KEEP_IF(MYMALLOC_AMID(CLONE_IO, CPU_SETSIZE))
#elif defined(__PICOLIBC__) /* picolibc_free.h defines the macros from below */
#define MYMALLOC_CALL                                                  \
    MYMALLOC_KEEP_IF(MYMALLOC_AMID(_STRING_H_, MYMALLOC_PAST_STRING_H) \
                         MYMALLOC_AMID(_WCHAR_H_, MYMALLOC_PAST_WCHAR_H))
#else
#define MYMALLOC_CALL MYMALLOC_ROUTE
#endif

#define malloc(...) MYMALLOC_CALL(malloc, __VA_ARGS__)
#define free(...) MYMALLOC_CALL(free, __VA_ARGS__)
#define calloc(...) MYMALLOC_CALL(calloc, __VA_ARGS__)
#define realloc(...) MYMALLOC_CALL(realloc, __VA_ARGS__)
#ifdef MYMALLOC_HAS_ALIGNED_ALLOC
#define aligned_alloc(...) MYMALLOC_CALL(aligned_alloc, __VA_ARGS__)
#endif

#endif
