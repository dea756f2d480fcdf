/* The other names by which each system's headers call the same functions. */
#include "posix.h"

#if HAS_POSIX_FAMILY
#include "../platform/replaceable.h"
#include "asprintf.h"
#include "relatives.h"

#if defined(_WIN32)

REPLACEABLE(char *, mymalloc_windows_strdup, (const char *text))
{
    return text != NULL ? relatives_duplicate(text, SIZE_MAX, CALLER("_strdup()")) : NULL;
}

REPLACEABLE(char *, mymalloc_windows_getcwd, (char *buffer, int size))
{
    return posix_get_folder(buffer, size, CALLER("getcwd()"));
}

REPLACEABLE(size_t, mymalloc_windows_msize, (void *block)) { return mymalloc_size(block); }

REPLACEABLE(int, mymalloc_windows_vasprintf, (char **text, const char *format, va_list list))
{
    return asprintf_at(CALLER("asprintf()"), vsnprintf, text, format, list);
}

#elif defined(__APPLE__)

REPLACEABLE(size_t, mymalloc_apple_size, (const void *block)) { return mymalloc_size(block); }

#else /* glibc's, which its inline wrappers call when optimising or under _FORTIFY_SOURCE */

REPLACEABLE(ssize_t, mymalloc_glibc_getdelim, (char **line, size_t *size, int end, FILE *stream))
{
    return posix_get_line(line, size, end, stream, CALLER("getline()"));
}

REPLACEABLE(char *, mymalloc_glibc_realpath, (const char *path, char *resolved))
{
    return posix_resolve_path(path, resolved, CALLER("realpath()"));
}

REPLACEABLE(char *, mymalloc_glibc_getcwd, (char *buffer, size_t size))
{
    return posix_get_folder(buffer, size, CALLER("getcwd()"));
}

REPLACEABLE(char *, mymalloc_glibc_getcwd_checked, (char *buffer, size_t size, size_t room))
{
    if (buffer != NULL && size > room) {
        (void)fprintf(stderr, "getcwd(): mymalloc: buffer overflow: told of %zu bytes, given %zu\n",
                      size, room);
        abort(); /* as _FORTIFY_SOURCE promises */
    }
    return posix_get_folder(buffer, size, CALLER("getcwd()"));
}

/* vsnprintf with the checks that a fortified caller is owed, such as no %n in a writable format. */
FORMATS(3, 0) static int print_checked(char *buffer, size_t size, const char *format, va_list list)
{
#if defined(__GLIBC__) && defined(__GNUC__)
    return __builtin___vsnprintf_chk(buffer, size, 1, (size_t)-1, format, list);
#else
    return vsnprintf(buffer, size, format, list);
#endif
}

static printer *printer_for(int checks) { return checks > 0 ? print_checked : vsnprintf; }

REPLACEABLE(int, mymalloc_glibc_vasprintf,
            (char **text, int checks, const char *format, va_list list))
{
    return asprintf_at(CALLER("asprintf()"), printer_for(checks), text, format, list);
}

REPLACEABLE(int, mymalloc_glibc_asprintf, (char **text, int checks, const char *format, ...))
{
    va_list list;
    va_start(list, format);
    const int length = asprintf_at(CALLER("asprintf()"), printer_for(checks), text, format, list);
    va_end(list);
    return length;
}

#endif
#endif
