/* asprintf and vasprintf for firmware with newlib or picolibc (tests/systems/firmware.c).
 *
 * They need vsnprintf. If mymalloc.c named it, every firmware would have to link it, and the system
 * calls behind it. So the client hands it over, from a body that exists only where it is inlined.
 */
#ifndef MYMALLOC_INTERPOSE_FIRMWARE_H
#define MYMALLOC_INTERPOSE_FIRMWARE_H

#if !MYMALLOC_HOSTED && defined(__NEWLIB__) && defined(__GNUC__) && !defined(__clang__)

#define MYMALLOC_PRINTS(first) \
    extern __inline__          \
        __attribute__((__gnu_inline__, __always_inline__, __format__(__printf__, 2, first)))

/* clang-format off */
#define MYMALLOC_ASPRINTF_BODIES                                                                    \
    typedef int mymalloc_printer(char *, size_t, const char *, __builtin_va_list);                  \
    mymalloc_printer mymalloc_libc_vsnprintf MYMALLOC_SYMBOL(vsnprintf);                            \
    int mymalloc_asprintf_by(mymalloc_printer *, char **, const char *, ...);                       \
    int mymalloc_vasprintf_by(mymalloc_printer *, char **, const char *, __builtin_va_list);        \
    MYMALLOC_PRINTS(3) int asprintf(char **__text, const char *__form, ...)                         \
    { return mymalloc_asprintf_by(mymalloc_libc_vsnprintf, __text, __form, __builtin_va_arg_pack()); } \
    MYMALLOC_PRINTS(0) int vasprintf(char **__text, const char *__form, __builtin_va_list __list)   \
    { return mymalloc_vasprintf_by(mymalloc_libc_vsnprintf, __text, __form, __list); }

/* MYMALLOC_ASPRINTF gives the bodies only if the program has not renamed the two functions and, with
 * newlib, has asked for them by _GNU_SOURCE. It tests that where it is used, with macros.h's AMID. */
#define MYMALLOC_AMID_asprintfvasprintf ~, _BEGIN_STD_C MYMALLOC_ASPRINTF_BODIES _END_STD_C,
#define MYMALLOC_AMID__GNU_SOURCE_UNSET ~, ,
#define MYMALLOC_PICK(...) MYMALLOC_SECOND(__VA_ARGS__, , ~)
#ifdef __PICOLIBC__
#define MYMALLOC_ASPRINTF MYMALLOC_PICK(MYMALLOC_AMID(asprintf, vasprintf))
#else
#define MYMALLOC_ASPRINTF \
    MYMALLOC_PICK(MYMALLOC_AMID(_GNU_SOURCE, _UNSET) MYMALLOC_AMID(asprintf, vasprintf))
#endif

/* Until <stdio.h> declares them, the names are the program's own (tests/systems/own_asprintf.c). So the
 * bodies wait for a word that only <stdio.h> uses: newlib's `int _asprintf_r(...)`, or picolibc's
 * `struct __file_close`. The word's macro deletes itself, ends that declaration, and begins it again. */
#ifndef _STDIO_H_
#pragma push_macro("_asprintf_r")
#pragma push_macro("__file_close")
#define _asprintf_r _Pragma("pop_macro(\"_asprintf_r\")") \
    mymalloc_unused(void); MYMALLOC_ASPRINTF int _asprintf_r
#define __file_close _Pragma("pop_macro(\"__file_close\")") \
    mymalloc_unused; MYMALLOC_ASPRINTF struct __file_close
#else
MYMALLOC_ASPRINTF
#endif
/* clang-format on */

#endif
#endif
