/* Defines a function that gives way to a program's own function of the same name:
 *
 *     REPLACEABLE(char *, mymalloc_strdup, (const char *text)) { ... }
 *
 * The library must not call one that programs really write, since theirs may have another type.
 */
#ifndef MYMALLOC_REPLACEABLE_H
#define MYMALLOC_REPLACEABLE_H

#include "compiler.h"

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

#endif
