/* POSIX's getline, getdelim, getcwd and realpath, with results that are on our heap. */
#ifndef MYMALLOC_LIBC_POSIX_H
#define MYMALLOC_LIBC_POSIX_H

#include "../../mymalloc.h"
#include "../platform/libc.h"
#include "../platform/place.h"

#if MYMALLOC_POSIX || (MYMALLOC_HOSTED && defined(__MINGW32__))
#define HAS_POSIX_FAMILY 1
#include <sys/types.h>

INTERNAL ssize_t posix_get_line(char **line, size_t *size, int delimiter, FILE *stream,
                                struct place place);
INTERNAL char *posix_get_folder(char *buffer, getcwd_size size, struct place place);
#else
#define HAS_POSIX_FAMILY 0
#endif

#if MYMALLOC_POSIX
INTERNAL char *posix_resolve_path(const char *path, char *resolved, struct place place);
#endif

#endif
