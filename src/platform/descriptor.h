/* POSIX's open, write, close, access and fileno, by other names. ISO C leaves those five to the
 * program, and if it has a `write` of its own, the linker would give us that one. */
#ifndef MYMALLOC_DESCRIPTOR_H
#define MYMALLOC_DESCRIPTOR_H

#include "config.h"

#if MYMALLOC_POSIX
#include <fcntl.h>
#include <stdio.h>
#include <sys/uio.h>
#include <unistd.h>

static inline int descriptor_open(const char *path, int flags)
{
    return openat(AT_FDCWD, path, flags, 0666);
}

static inline ssize_t descriptor_write(int descriptor, const char *bytes, size_t count)
{
    struct iovec piece;
    piece.iov_base = (void *)(uintptr_t)bytes; /* NOLINT(performance-no-int-to-ptr): only read */
    piece.iov_len = count;
    return writev(descriptor, &piece, 1);
}

static inline bool descriptor_file_exists(const char *path)
{
    return faccessat(AT_FDCWD, path, F_OK, 0) == 0;
}

#if defined(__GNUC__) && defined(__GLIBC__)
int descriptor_close(int descriptor) __asm__("__close");
#else
/* A stream allocates, which won't do if we are the real malloc. */
static inline int descriptor_close(int descriptor)
{
    FILE *stream = MYMALLOC_REPLACE ? NULL : fdopen(descriptor, "w");
    return stream != NULL ? fclose(stream) : close(descriptor);
}
#endif

#if defined(__GNUC__) && defined(__linux__)
int descriptor_of(FILE *stream) __asm__("fileno_unlocked");
#else
#define descriptor_of fileno
#endif

#endif
#endif
