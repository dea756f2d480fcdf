/* Runs addr2line, with no shell, on a list of addresses in one file. One thread at a time may. */
#ifndef MYMALLOC_RUN_ADDR2LINE_H
#define MYMALLOC_RUN_ADDR2LINE_H

#include "system.h"

/* `addresses` is a file with one in hexadecimal on each line. The caller closes the reader's file.
 * If addr2line can't be run, there are no answers. */
INTERNAL void addr2line_ask(const char *path, int addresses, struct system_reader *answers);

/* An address has one answer for its own place, and one for each call that it was inlined through. */
struct addr2line_answer {
    char function[1024]; /* as in the source, perhaps cut short; or "" */
    char *place;         /* "FILE:LINE", or NULL. It lasts until the next call. */
};

/* False after an address's last answer. The next call is then about the next address. */
INTERNAL bool addr2line_next(struct system_reader *answers, struct addr2line_answer *answer);

#endif
