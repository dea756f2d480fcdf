/* Reads the kernel's list of this process's memory. Each line is like
 *
 *     7f5c2a000000-7f5c2a021000 rw-p 00000000 08:01 1234     /usr/lib/libc.so.6
 */
#ifndef MYMALLOC_RUN_MAPPINGS_H
#define MYMALLOC_RUN_MAPPINGS_H

#include "system.h"

struct mapping {
    struct range range;
    bool readable, writable, shared;
    const char *name; /* a path, a label such as "[stack]", or "" */
};

/* False if /proc can't be read. Otherwise the caller closes the reader's file. */
INTERNAL bool mappings_open(struct system_reader *reader);

/* The next mapping upwards. Its name lasts until the next call. */
INTERNAL bool mappings_next(struct system_reader *reader, struct mapping *mapping);

#endif
