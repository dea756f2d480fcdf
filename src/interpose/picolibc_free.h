/* From 1.8.1, picolibc declares free in <string.h> and <wchar.h> too, so that it can name free in an
 * attribute of strdup (tests/systems/strings.c). This file tells macros.h when to leave those
 * prototypes alone. Reading the two headers early instead would take names, such as `index`, from a
 * program that includes neither.
 */
#ifndef MYMALLOC_INTERPOSE_PICOLIBC_FREE_H
#define MYMALLOC_INTERPOSE_PICOLIBC_FREE_H

#include "../platform/target.h"

#if !MYMALLOC_HOSTED && MYMALLOC_HAS_INCLUDE("picolibc.h")
#include <sys/cdefs.h>

/* For each use of that attribute, gcc would print a note that builtins.h has made free inline. */
#undef __malloc_like
#define __malloc_like

/* Neither header defines a macro below free's prototype, so we arrange one. Its definition is pushed,
 * and the name of a later prototype pops it. That name's own macro then deletes itself. */
/* clang-format off */
#define MYMALLOC_PAST_STRING_H 1
#ifndef _STRING_H_
#pragma push_macro("MYMALLOC_PAST_STRING_H")
#undef MYMALLOC_PAST_STRING_H
#if __PICOLIBC__ * 10000 + __PICOLIBC_MINOR__ * 100 + __PICOLIBC_PATCHLEVEL__ >= 10807
#pragma push_macro("strxfrm")
#define strxfrm \
    _Pragma("pop_macro(\"MYMALLOC_PAST_STRING_H\")") _Pragma("pop_macro(\"strxfrm\")") strxfrm
#else /* strxfrm comes before free */
#pragma push_macro("_strerror_r")
#define _strerror_r \
    _Pragma("pop_macro(\"MYMALLOC_PAST_STRING_H\")") _Pragma("pop_macro(\"_strerror_r\")") _strerror_r
#endif
#endif

#define MYMALLOC_PAST_WCHAR_H 1
#ifndef _WCHAR_H_
#pragma push_macro("MYMALLOC_PAST_WCHAR_H")
#undef MYMALLOC_PAST_WCHAR_H
#pragma push_macro("wcsxfrm")
#define wcsxfrm \
    _Pragma("pop_macro(\"MYMALLOC_PAST_WCHAR_H\")") _Pragma("pop_macro(\"wcsxfrm\")") wcsxfrm
#endif
/* clang-format on */

#endif
#endif
