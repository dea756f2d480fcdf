/* The POSIX and GNU calls whose result the caller frees, on our heap.
 *
 * The plain names are weak, so that a program's own getline, of any type, replaces ours. The work
 * is done under the names that glibc's inline wrappers call, which nothing replaces.
 */
#ifndef MYMALLOC_POSIX_H
#define MYMALLOC_POSIX_H

#include "../platform/lock.h"
#include "../report/emit.h"
#include "family.h"

#include <stdarg.h>
#include <sys/types.h>

EXTERN_C WEAK int mymalloc_posix_memalign(void **block, size_t alignment, size_t size);
EXTERN_C WEAK ssize_t mymalloc_getline(char **line, size_t *size, FILE *stream);
EXTERN_C WEAK ssize_t mymalloc_getdelim(char **line, size_t *size, int delimiter, FILE *stream);
EXTERN_C WEAK FORMATS(2, 3) int mymalloc_asprintf(char **text, const char *format, ...);
EXTERN_C WEAK FORMATS(2, 0) int mymalloc_vasprintf(char **text, const char *format, va_list list);
EXTERN_C WEAK char *mymalloc_realpath(const char *path, char *resolved);
EXTERN_C WEAK char *mymalloc_getcwd(char *buffer, size_t size);
EXTERN_C char *mymalloc_glibc_realpath(const char *path, char *resolved);
EXTERN_C char *mymalloc_glibc_getcwd(char *buffer, size_t size);
EXTERN_C char *mymalloc_glibc_getcwd_checked(char *buffer, size_t size, size_t room);
EXTERN_C ssize_t mymalloc_glibc_getdelim(char **line, size_t *size, int delimiter, FILE *stream);
EXTERN_C FORMATS(3, 4) int mymalloc_glibc_asprintf(char **text, int checks, const char *format,
                                                   ...);
EXTERN_C FORMATS(3, 0) int mymalloc_glibc_vasprintf(char **text, int checks, const char *format,
                                                    va_list list);

int mymalloc_posix_memalign(void **block, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    const int saved = errno;
    void *aligned = mymalloc_aligned(alignment, size, "posix_memalign()", 0);
    errno = saved;
    if (aligned == NULL) return ENOMEM;
    *block = aligned;
    return 0;
}

/* ---- Lines ---- */

/* Grows a line's buffer by an eighth, since the heap may be small and growth in place is cheap. */
static inline bool grow_line(char **line, size_t *size)
{
    const size_t larger = *size + *size / 8 + 32;
    char *grown = (char *)myrealloc(*line, larger, "getline()", 0);
    if (grown == NULL) return false;
    *line = grown;
    *size = larger;
    return true;
}

static inline ssize_t read_line(char **line, size_t *size, int delimiter, FILE *stream)
{
    size_t length = 0;
    const bool failed_before = ferror(stream) != 0;
    if (*line == NULL) *size = 0;
    for (int c = 0; (c = getc(stream)) != EOF;) {
        if (length + 2 > *size && !grow_line(line, size)) {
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

ssize_t mymalloc_glibc_getdelim(char **line, size_t *size, int delimiter, FILE *stream)
{
    if (line == NULL || size == NULL) {
        errno = EINVAL;
        return -1;
    }
    lock_stream(stream);
    const ssize_t length = read_line(line, size, delimiter, stream);
    unlock_stream(stream);
    return length;
}

ssize_t mymalloc_getdelim(char **line, size_t *size, int delimiter, FILE *stream)
{
    return mymalloc_glibc_getdelim(line, size, delimiter, stream);
}

ssize_t mymalloc_getline(char **line, size_t *size, FILE *stream)
{
    return mymalloc_glibc_getdelim(line, size, '\n', stream);
}

/* ---- Formatted text ---- */

int mymalloc_glibc_vasprintf(char **text, int checks, const char *format, va_list list)
{
    va_list again;
    va_copy(again, list);
    const int length = format_checked(NULL, 0, checks, format, again);
    va_end(again);
    *text = length < 0 ? NULL : (char *)mymalloc((size_t)length + 1, "asprintf()", 0);
    return *text == NULL ? -1 : format_checked(*text, (size_t)length + 1, checks, format, list);
}

int mymalloc_vasprintf(char **text, const char *format, va_list list)
{
    return mymalloc_glibc_vasprintf(text, 0, format, list);
}

int mymalloc_glibc_asprintf(char **text, int checks, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    const int length = mymalloc_glibc_vasprintf(text, checks, format, list);
    va_end(list);
    return length;
}

int mymalloc_asprintf(char **text, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    const int length = mymalloc_glibc_vasprintf(text, 0, format, list);
    va_end(list);
    return length;
}

/* ---- Paths ---- */

/* Moves a string from the C library's heap to a block of ours of at least `size` bytes. */
static inline char *adopt(char *theirs, size_t size, const char *function)
{
    if (theirs == NULL) return NULL;
    const size_t bytes = strlen(theirs) + 1;
    char *ours = (char *)mymalloc(bytes > size ? bytes : size, function, 0);
    if (ours != NULL) memcpy(ours, theirs, bytes);
    libc_free(theirs);
    if (ours == NULL) errno = ENOMEM;
    return ours;
}

char *mymalloc_glibc_realpath(const char *path, char *resolved)
{
    char *result = libc_realpath(path, resolved);
    return resolved != NULL ? result : adopt(result, 0, "realpath()");
}

char *mymalloc_glibc_getcwd(char *buffer, size_t size)
{
    char *result = libc_getcwd(buffer, buffer != NULL ? size : 0);
    if (buffer != NULL || result == NULL) return result;
    if (size == 0 || strlen(result) < size) return adopt(result, size, "getcwd()");
    libc_free(result);
    errno = ERANGE;
    return NULL;
}

char *mymalloc_glibc_getcwd_checked(char *buffer, size_t size, size_t room)
{
    if (buffer != NULL && size > room) {
        emit(stderr, "getcwd(): mymalloc: buffer overflow: told of %zu bytes, given %zu\n", size,
             room);
        abort(); /* as _FORTIFY_SOURCE promises */
    }
    return mymalloc_glibc_getcwd(buffer, size);
}

char *mymalloc_realpath(const char *path, char *resolved)
{
    return mymalloc_glibc_realpath(path, resolved);
}

char *mymalloc_getcwd(char *buffer, size_t size) { return mymalloc_glibc_getcwd(buffer, size); }

#endif
