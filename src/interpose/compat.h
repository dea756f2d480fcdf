/* MYMALLOC_COMPAT: routes a call without changing its name or its number of arguments.
 *
 * A macro can't tell `free(p)` from `list->free(p)` (members.c). So the call is left to reach us by its
 * linker name, and its first argument announces the line:
 *
 *     free(p)   becomes   free((mymalloc_called_at("free", __FILE__, __LINE__), p))
 */
#ifndef MYMALLOC_INTERPOSE_COMPAT_H
#define MYMALLOC_INTERPOSE_COMPAT_H

#if !defined(__PRAGMA_REDEFINE_EXTNAME)
#error "MYMALLOC_COMPAT needs a compiler with #pragma redefine_extname, such as gcc or clang"
#elif defined(__cplusplus)
#define MYMALLOC_ROUTE MYMALLOC_KEEP /* a class may declare these names, too (members.cpp) */
#else

#ifdef __clang__
#pragma clang diagnostic ignored "-Wgnu-zero-variadic-macro-arguments"
#endif

#define MYMALLOC_ROUTE(name, ...) name(MYMALLOC_ANNOUNCE_##name(#name, __VA_ARGS__))
#define MYMALLOC_HERE(name) mymalloc_called_at(name, __FILE__, __LINE__)

/* malloc's one argument may hold a bare comma, so it isn't split. */
#define MYMALLOC_ANNOUNCE_malloc(name, ...) MYMALLOC_HERE(name) ? 0 : __VA_ARGS__

#define MYMALLOC_ANNOUNCE_calloc(name, count, ...) (MYMALLOC_HERE(name), count), __VA_ARGS__
#define MYMALLOC_ANNOUNCE_aligned_alloc MYMALLOC_ANNOUNCE_calloc

/* In realloc(0, n) the 0 would stop being a null pointer, so it carries nothing. */
#define MYMALLOC_ANNOUNCE_realloc(name, first, ...)                                      \
    __builtin_choose_expr(__builtin_types_compatible_p(__typeof__(first), int), (first), \
                          (MYMALLOC_HERE(name), first)) __VA_OPT__(, __VA_ARGS__)

/* A member named free may take no argument at all. */
#define MYMALLOC_ANNOUNCE_free(name, ...) __VA_OPT__(MYMALLOC_ANNOUNCE_realloc(name, __VA_ARGS__))

#endif
#endif
