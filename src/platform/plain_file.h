/* Writes a file without allocating. fopen and fwrite call malloc, which may be ours and full. */
#ifndef MYMALLOC_PLAIN_FILE_H
#define MYMALLOC_PLAIN_FILE_H

#include "../config.h"
#include "../hooks.h"
#include "descriptor.h"
#include "libc.h"

/* Each function returns false, with errno set, if it fails. A NULL path means standard error. */

#if MYMALLOC_POSIX

struct plain_file {
    int descriptor; /* negative if stderr has none, as a stream in memory hasn't */
    bool is_ours;
};

/* The program may have pointed stderr at another descriptor, or at none. */
static inline int standard_error(void)
{
    return MYMALLOC_REPLACE ? STDERR_FILENO : descriptor_of(stderr);
}

static inline bool open_plain_file(struct plain_file *file, const char *path, bool append)
{
    file->is_ours = path != NULL;
    file->descriptor =
        path != NULL ? open_descriptor(path, O_WRONLY | O_CREAT | (append ? O_APPEND : O_TRUNC))
                     : HOOK_REPORT_FD;
    return file->descriptor >= 0 || (path == NULL && !MYMALLOC_REPLACE);
}

/* So that what the program has printed comes first. As the real malloc, we may be inside stdio. */
static inline void flush_standard_error(void)
{
    if (!MYMALLOC_REPLACE) (void)fflush(stderr);
}

static inline bool write_plain_file(const struct plain_file *file, const char *bytes, size_t count)
{
    if (!MYMALLOC_REPLACE && file->descriptor < 0) return fwrite(bytes, 1, count, stderr) == count;
    for (size_t done = 0; done < count;) {
        const ssize_t written = write_descriptor(file->descriptor, bytes + done, count - done);
        if (written < 0 && errno != EINTR) return false;
        if (written > 0) done += (size_t)written;
    }
    return true;
}

static inline bool close_plain_file(const struct plain_file *file)
{
    return !file->is_ours || close_descriptor(file->descriptor) == 0;
}

#else /* ISO C has only streams */

struct plain_file {
    FILE *stream;
};

static inline void flush_standard_error(void) {}

static inline bool open_plain_file(struct plain_file *file, const char *path, bool append)
{
    file->stream = path != NULL ? fopen(path, append ? "a" : "w") : stderr;
    return file->stream != NULL;
}

static inline bool write_plain_file(const struct plain_file *file, const char *bytes, size_t count)
{
    return fwrite(bytes, 1, count, file->stream) == count;
}

static inline bool close_plain_file(const struct plain_file *file)
{
    /* Windows buffers stderr when it is not a terminal, and a crash would lose the report. */
    return (file->stream == stderr ? fflush(stderr) : fclose(file->stream)) == 0;
}

#endif
#endif
