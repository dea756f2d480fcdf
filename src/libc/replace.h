/* MYMALLOC_REPLACE: the malloc family under its own linker names, so that the C library, C++ and
 * every other library use our heap. These are the functions that the glibc manual asks of a
 * replacement, and C23's two. */
#ifndef MYMALLOC_LIBC_REPLACE_H
#define MYMALLOC_LIBC_REPLACE_H

#include "../../mymalloc.h"
#include "../platform/config.h"

/* Defines one. mymalloc.h has taken the names in C, so each gets its linker name from a label. */
#define REPLACE_WITH(binding, type, name, parameters)                       \
    EXTERN_C binding __attribute__((used, noinline, visibility("default"))) \
    type mymalloc_replaced_##name parameters MYMALLOC_SYMBOL(name);         \
    type mymalloc_replaced_##name parameters
#define REPLACE(type, name, parameters) REPLACE_WITH(, type, name, parameters)

/* The same, for one that a program may have written for itself. */
#define REPLACE_WEAKLY(type, name, parameters) REPLACE_WITH(WEAK, type, name, parameters)

#endif
