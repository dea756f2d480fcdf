/* Reads the kernel's list of this process's memory. Each line is like
 *
 *     7f5c2a000000-7f5c2a021000 rw-p 00000000 08:01 1234     /usr/lib/libc.so.6
 */
#ifndef MYMALLOC_RUN_MAPPINGS_H
#define MYMALLOC_RUN_MAPPINGS_H

#include "system.h"

#include <stdint.h>
#include <stdlib.h>

struct range {
    uintptr_t start, end;
};

static inline bool contains(struct range range, uintptr_t address)
{
    return address - range.start < range.end - range.start;
}

struct mapping {
    struct range range;
    bool readable, writable, shared;
    const char *name; /* a path, a label such as "[stack]", or "" */
};

/* Not /proc/self, whose list is empty once the main thread has ended. */
static bool open_mappings(struct line_reader *reader)
{
    reader->next = reader->end = 0;
    reader->file = open_descriptor("/proc/thread-self/maps", O_RDONLY | O_CLOEXEC);
    return reader->file >= 0;
}

static bool next_mapping(struct line_reader *reader, struct mapping *mapping)
{
    char *text = read_next_line(reader);
    if (text == NULL) return false;
    mapping->range.start = strtoul(text, &text, 16);
    if (*text != '-') return false;
    mapping->range.end = strtoul(text + 1, &text, 16);
    mapping->readable = text[1] == 'r';
    mapping->writable = text[2] == 'w';
    mapping->shared = text[4] == 's';
    for (int field = 0; field < 4; field++) {
        text += strspn(text, " ");
        text += strcspn(text, " ");
    }
    mapping->name = text + strspn(text, " ");
    return true;
}

#endif
