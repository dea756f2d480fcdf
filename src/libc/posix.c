#include "posix.h"

#if HAS_POSIX_FAMILY
#include "../platform/locking.h"
#include "../platform/replaceable.h"
#include "standard.h"

/* ---- Lines ---- */

/* Grows a line's buffer by an eighth, since the heap may be small and growth in place is cheap. */
static bool grow_line(char **line, size_t *size, struct place place)
{
    const size_t larger = *size + *size / 8 + 32;
    char *grown = (char *)standard_realloc(*line, larger, place);
    if (grown == NULL) return false;
    *line = grown;
    *size = larger;
    return true;
}

static ssize_t read_line(char **line, size_t *size, int delimiter, FILE *stream, struct place place)
{
    size_t length = 0;
    const bool failed_before = ferror(stream) != 0;
    if (*line == NULL) *size = 0;
    for (int c = 0; (c = getc(stream)) != EOF;) {
        if (length + 2 > *size && !grow_line(line, size, place)) {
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

ssize_t posix_get_line(char **line, size_t *size, int delimiter, FILE *stream, struct place place)
{
    if (line == NULL || size == NULL) {
        errno = EINVAL;
        return -1;
    }
    locking_take_stream(stream);
    const ssize_t length = read_line(line, size, delimiter, stream, place);
    locking_drop_stream(stream);
    return length;
}

REPLACEABLE(ssize_t, mymalloc_getdelim, (char **line, size_t *size, int delimiter, FILE *stream))
{
    return posix_get_line(line, size, delimiter, stream, CALLER("getline()"));
}

REPLACEABLE(ssize_t, mymalloc_getline, (char **line, size_t *size, FILE *stream))
{
    return posix_get_line(line, size, '\n', stream, CALLER("getline()"));
}

/* ---- Paths ---- */

/* Moves a string from the C library's heap to a block of ours of at least `size` bytes. */
static char *adopt(char *theirs, size_t size, struct place place)
{
    if (theirs == NULL) return NULL;
    const size_t bytes = strlen(theirs) + 1;
    char *ours = (char *)standard_malloc(bytes > size ? bytes : size, place);
    if (ours != NULL) memcpy(ours, theirs, bytes);
    libc_free(theirs);
    if (ours == NULL) errno = ENOMEM;
    return ours;
}

char *posix_get_folder(char *buffer, getcwd_size size, struct place place)
{
    char *result = libc_getcwd(buffer, buffer != NULL ? size : 0);
    if (buffer != NULL || result == NULL) return result;
    /* Without a buffer, a size is the least to allocate. On POSIX it is also the most. */
    if (!MYMALLOC_POSIX || size == 0 || strlen(result) < (size_t)size)
        return adopt(result, (size_t)size, place);
    libc_free(result);
    errno = ERANGE;
    return NULL;
}

REPLACEABLE(char *, mymalloc_getcwd, (char *buffer, getcwd_size size))
{
    return posix_get_folder(buffer, size, CALLER("getcwd()"));
}

#if MYMALLOC_POSIX
char *posix_resolve_path(const char *path, char *resolved, struct place place)
{
    char *result = libc_realpath(path, resolved);
    return resolved != NULL ? result : adopt(result, 0, place);
}

REPLACEABLE(char *, mymalloc_realpath, (const char *path, char *resolved))
{
    return posix_resolve_path(path, resolved, CALLER("realpath()"));
}
#endif

#endif
