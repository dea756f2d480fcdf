/* Writes a file without allocating. fopen and fwrite call malloc, which may be ours and full. */
#ifndef MYMALLOC_PLAIN_FILE_H
#define MYMALLOC_PLAIN_FILE_H

#include "libc.h"

/* Each function returns false, with errno set, if it fails. A NULL path means standard error. */

#if MYMALLOC_POSIX
#include <fcntl.h>

struct plain_file {
    int descriptor;
    bool is_ours;
};

static inline bool create_plain_file(struct plain_file *file, const char *path)
{
    file->is_ours = path != NULL;
    if (path == NULL) (void)fflush(stderr); /* what the program has printed comes first */
    file->descriptor =
        path != NULL ? open(path, O_WRONLY | O_CREAT | O_TRUNC, 0666) : STDERR_FILENO;
    return file->descriptor >= 0;
}

static inline bool write_plain_file(const struct plain_file *file, const char *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        const ssize_t written = write(file->descriptor, bytes + done, count - done);
        if (written < 0 && errno != EINTR) return false;
        if (written > 0) done += (size_t)written;
    }
    return true;
}

static inline bool close_plain_file(const struct plain_file *file)
{
    return !file->is_ours || close(file->descriptor) == 0;
}

#else /* ISO C has only streams */

struct plain_file {
    FILE *stream;
};

static inline bool create_plain_file(struct plain_file *file, const char *path)
{
    file->stream = path != NULL ? fopen(path, "w") : stderr;
    return file->stream != NULL;
}

static inline bool write_plain_file(const struct plain_file *file, const char *bytes, size_t count)
{
    return fwrite(bytes, 1, count, file->stream) == count;
}

static inline bool close_plain_file(const struct plain_file *file)
{
    return file->stream == stderr || fclose(file->stream) == 0;
}

#endif
#endif
