/* The functions of POSIX and its relatives that return a block, which must then be on our heap. */
#include "family.h"

#include "../platform/lock.h"

#include <stdarg.h>

/* ---- Other ways to resize ---- */

REPLACEABLE(void *, mymalloc_reallocarray, (void *block, size_t count, size_t size))
{
    return family_realloc(block, family_product(count, size), CALLER("reallocarray()"));
}

/* BSD's and newlib's realloc that frees the block if it fails. */
REPLACEABLE(void *, mymalloc_reallocf, (void *block, size_t size))
{
    void *resized = family_realloc(block, size, CALLER("reallocf()"));
    if (resized == NULL && size != 0 && block != NULL) family_free(block, CALLER("reallocf()"));
    return resized;
}

/* ---- Strings ---- */

static char *duplicate_text(const char *text, size_t most, struct call_site site)
{
    size_t length = 0;
    while (length < most && text[length] != '\0') length++;
    char *copy = (char *)family_malloc(length + 1, site);
    if (copy == NULL) return NULL;
    copy_bytes(copy, text, length);
    copy[length] = '\0';
    return copy;
}

REPLACEABLE(char *, mymalloc_strdup, (const char *text))
{
    return duplicate_text(text, SIZE_MAX, CALLER("strdup()"));
}

REPLACEABLE(char *, mymalloc_strndup, (const char *text, size_t most))
{
    return duplicate_text(text, most, CALLER("strndup()"));
}

/* ---- asprintf ---- */

/* vsnprintf, or its like. Firmware passes its own to these two: src/interpose/firmware.h says why. */
typedef int printer(char *buffer, size_t size, const char *format, va_list list);
EXTERN_C int mymalloc_vasprintf_by(printer *print, char **text, const char *format, va_list list);
EXTERN_C int mymalloc_asprintf_by(printer *print, char **text, const char *format, ...);

/* Does vasprintf's work: it prints the text once to measure it, and again into a block. */
static int asprintf_at(struct call_site site, printer *print, char **text, const char *format,
                       va_list list)
{
    va_list again;
    va_copy(again, list);
    const int length = print(NULL, 0, format, again);
    va_end(again);
    *text = length < 0 ? NULL : (char *)family_malloc((size_t)length + 1, site);
    return *text == NULL ? -1 : print(*text, (size_t)length + 1, format, list);
}

NOINLINE int mymalloc_vasprintf_by(printer *print, char **text, const char *format, va_list list)
{
    return asprintf_at(CALLER("asprintf()"), print, text, format, list);
}

#if MYMALLOC_HOSTED
REPLACEABLE(int, mymalloc_vasprintf, (char **text, const char *format, va_list list))
{
    return asprintf_at(CALLER("asprintf()"), vsnprintf, text, format, list);
}

REPLACEABLE(int, mymalloc_asprintf, (char **text, const char *format, ...))
{
    va_list list;
    va_start(list, format);
    const int length = asprintf_at(CALLER("asprintf()"), vsnprintf, text, format, list);
    va_end(list);
    return length;
}
#else
NOINLINE int mymalloc_asprintf_by(printer *print, char **text, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    const int length = asprintf_at(CALLER("asprintf()"), print, text, format, list);
    va_end(list);
    return length;
}
#endif

#if MYMALLOC_POSIX || (MYMALLOC_HOSTED && defined(__MINGW32__))
#include <sys/types.h>

/* ---- Lines ---- */

/* Grows a line's buffer by an eighth, since the heap may be small and growth in place is cheap. */
static bool grow_line(char **line, size_t *size, struct call_site site)
{
    const size_t larger = *size + *size / 8 + 32;
    char *grown = (char *)family_realloc(*line, larger, site);
    if (grown == NULL) return false;
    *line = grown;
    *size = larger;
    return true;
}

static ssize_t read_line(char **line, size_t *size, int delimiter, FILE *stream,
                         struct call_site site)
{
    size_t length = 0;
    const bool failed_before = ferror(stream) != 0;
    if (*line == NULL) *size = 0;
    for (int c = 0; (c = getc(stream)) != EOF;) {
        if (length + 2 > *size && !grow_line(line, size, site)) {
            (void)ungetc(c, stream);
            set_stream_error(stream);
            return -1;
        }
        (*line)[length++] = (char)c;
        (*line)[length] = '\0';
        if (c == (unsigned char)delimiter) break;
    }
    return length == 0 || (ferror(stream) && !failed_before) ? -1 : (ssize_t)length;
}

static ssize_t get_line_at(char **line, size_t *size, int delimiter, FILE *stream,
                           struct call_site site)
{
    if (line == NULL || size == NULL) {
        errno = EINVAL;
        return -1;
    }
    lock_take_stream(stream);
    const ssize_t length = read_line(line, size, delimiter, stream, site);
    lock_drop_stream(stream);
    return length;
}

REPLACEABLE(ssize_t, mymalloc_getdelim, (char **line, size_t *size, int delimiter, FILE *stream))
{
    return get_line_at(line, size, delimiter, stream, CALLER("getline()"));
}

REPLACEABLE(ssize_t, mymalloc_getline, (char **line, size_t *size, FILE *stream))
{
    return get_line_at(line, size, '\n', stream, CALLER("getline()"));
}

/* ---- Paths ---- */

/* Moves a string from the C library's heap to a block of ours of at least `size` bytes. */
static char *adopt(char *theirs, size_t size, struct call_site site)
{
    if (theirs == NULL) return NULL;
    const size_t bytes = strlen(theirs) + 1;
    char *ours = (char *)family_malloc(bytes > size ? bytes : size, site);
    if (ours != NULL) memcpy(ours, theirs, bytes);
    libc_free(theirs);
    if (ours == NULL) errno = ENOMEM;
    return ours;
}

static char *get_folder_at(char *buffer, getcwd_size size, struct call_site site)
{
    char *result = libc_getcwd(buffer, buffer != NULL ? size : 0);
    if (buffer != NULL || result == NULL) return result;
    /* Without a buffer, a size is the least to allocate. On POSIX it is also the most. */
    if (!MYMALLOC_POSIX || size == 0 || strlen(result) < (size_t)size)
        return adopt(result, (size_t)size, site);
    libc_free(result);
    errno = ERANGE;
    return NULL;
}

REPLACEABLE(char *, mymalloc_getcwd, (char *buffer, getcwd_size size))
{
    return get_folder_at(buffer, size, CALLER("getcwd()"));
}

#if MYMALLOC_POSIX
static char *resolve_path_at(const char *path, char *resolved, struct call_site site)
{
    char *result = libc_realpath(path, resolved);
    return resolved != NULL ? result : adopt(result, 0, site);
}

REPLACEABLE(char *, mymalloc_realpath, (const char *path, char *resolved))
{
    return resolve_path_at(path, resolved, CALLER("realpath()"));
}
#endif

/* ---- The other names by which each system's headers call these functions ---- */

#if defined(_WIN32)

REPLACEABLE(char *, mymalloc_windows_strdup, (const char *text))
{
    return text != NULL ? duplicate_text(text, SIZE_MAX, CALLER("_strdup()")) : NULL;
}

REPLACEABLE(char *, mymalloc_windows_getcwd, (char *buffer, int size))
{
    return get_folder_at(buffer, size, CALLER("getcwd()"));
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
    return get_line_at(line, size, end, stream, CALLER("getline()"));
}

REPLACEABLE(char *, mymalloc_glibc_realpath, (const char *path, char *resolved))
{
    return resolve_path_at(path, resolved, CALLER("realpath()"));
}

REPLACEABLE(char *, mymalloc_glibc_getcwd, (char *buffer, size_t size))
{
    return get_folder_at(buffer, size, CALLER("getcwd()"));
}

REPLACEABLE(char *, mymalloc_glibc_getcwd_checked, (char *buffer, size_t size, size_t room))
{
    if (buffer != NULL && size > room) {
        (void)fprintf(stderr, "getcwd(): mymalloc: buffer overflow: told of %zu bytes, given %zu\n",
                      size, room);
        abort(); /* as _FORTIFY_SOURCE promises */
    }
    return get_folder_at(buffer, size, CALLER("getcwd()"));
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
