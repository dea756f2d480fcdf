/* Writes a file without allocating: fopen and fwrite call malloc, which may be ours and full. Hosted
 * builds only. A function that fails returns false, with errno set. */
#ifndef MYMALLOC_FILE_H
#define MYMALLOC_FILE_H

#include "config.h"
#include "libc.h"

#if MYMALLOC_HOSTED

struct plain_file {
    FILE *stream;   /* where there are no descriptors, or stderr has none */
    int descriptor; /* or else this */
    bool is_ours;
};

/* A NULL path means standard error. */
INTERNAL bool file_open(struct plain_file *file, const char *path, bool append);
INTERNAL bool file_write(const struct plain_file *file, const char *bytes, size_t count);
INTERNAL bool file_close(const struct plain_file *file);

/* So that what the program has printed comes first. */
INTERNAL void file_flush_standard_error(void);

#if MYMALLOC_POSIX
/* From now on, `find` gives the descriptor that stands for standard error, or -1 for none. */
INTERNAL void file_set_standard_error(int (*find)(void));
#endif

#endif

#endif
