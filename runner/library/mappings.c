#include "mappings.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The list in /proc/self is empty once the main thread has ended. But it is the only one that QEMU
 * translates, so the main thread uses it. */
bool mappings_open(struct system_reader *reader)
{
    const bool is_main = syscall(SYS_gettid) == getpid();
    reader->next = reader->end = 0;
    reader->file = system_open(is_main ? "/proc/self/maps" : "/proc/thread-self/maps", O_RDONLY);
    return reader->file >= 0;
}

bool mappings_next(struct system_reader *reader, struct mapping *mapping)
{
    char *text = system_read_line(reader);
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
