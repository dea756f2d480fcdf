/* picolibc 1.8.9 and later mark each function that allocates as a partner of free, and so declare
 * free in <string.h> and <wchar.h> too (tests/systems/strings.c).
 *
 * Our macro must stand aside there: see macros.h. Reading the two early instead would take names,
 * such as `index`, from a program that includes neither.
 */
#ifndef MYMALLOC_INTERPOSE_PARTNERS_H
#define MYMALLOC_INTERPOSE_PARTNERS_H

#include "../platform/target.h"

#if !MYMALLOC_HOSTED && MYMALLOC_HAS_INCLUDE("picolibc.h")
#include <sys/cdefs.h>

/* For each mark, gcc would print a note that builtins.h has made free inline. */
#undef __malloc_like
#define __malloc_like

/* Neither header defines a macro below that prototype, so we arrange one: its definition is put
 * away, and a word near the header's end fetches it. The word's macro then deletes itself. */
/* clang-format off */
#define MYMALLOC_PAST_STRING_H 1
#ifndef _STRING_H_
#pragma push_macro("MYMALLOC_PAST_STRING_H")
#undef MYMALLOC_PAST_STRING_H
#pragma push_macro("strxfrm")
#define strxfrm \
    _Pragma("pop_macro(\"MYMALLOC_PAST_STRING_H\")") _Pragma("pop_macro(\"strxfrm\")") strxfrm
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
