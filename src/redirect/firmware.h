/* asprintf and vasprintf for firmware with newlib or picolibc (tests/systems/firmware.c).
 *
 * They need vsnprintf. If mymalloc.c named it, every firmware would have to link it, and the system
 * calls behind it. So the client hands it over, from a body that exists only where it is inlined.
 */
#ifndef MYMALLOC_REDIRECT_FIRMWARE_H
#define MYMALLOC_REDIRECT_FIRMWARE_H

#if !MYMALLOC_HOSTED && defined(__NEWLIB__) && defined(__GNUC__) && !defined(__clang__)

#ifdef __cplusplus
extern "C" {
#endif

typedef int mymalloc_printer(char *, size_t, const char *, __builtin_va_list);
mymalloc_printer mymalloc_libc_vsnprintf MYMALLOC_SYMBOL(vsnprintf);
int mymalloc_asprintf_by(mymalloc_printer *, char **, const char *, ...);
int mymalloc_vasprintf_by(mymalloc_printer *, char **, const char *, __builtin_va_list);

#define MYMALLOC_PRINTS(first) \
    extern __inline__          \
        __attribute__((__gnu_inline__, __always_inline__, __format__(__printf__, 2, first)))

MYMALLOC_PRINTS(3) int asprintf(char **__text, const char *__format, ...)
{
    return mymalloc_asprintf_by(mymalloc_libc_vsnprintf, __text, __format, __builtin_va_arg_pack());
}

MYMALLOC_PRINTS(0) int vasprintf(char **__text, const char *__format, __builtin_va_list __list)
{
    return mymalloc_vasprintf_by(mymalloc_libc_vsnprintf, __text, __format, __list);
}

#ifdef __cplusplus
}
#endif

#endif
#endif
