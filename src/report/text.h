/* Writes text into a buffer, as snprintf would. Needs no C library. */
#ifndef MYMALLOC_TEXT_H
#define MYMALLOC_TEXT_H

#include "../platform/config.h"

/* Counts all that is written to it, and keeps what fits. */
struct text {
    char *buffer;
    size_t size, length;
};

INTERNAL void text_put(struct text *text, const char *words);
INTERNAL void text_put_number(struct text *text, uintptr_t number, unsigned base);

/* "1 byte", "2 bytes" */
INTERNAL void text_put_count(struct text *text, size_t count, const char *unit);
INTERNAL void text_put_address(struct text *text, const void *address);

/* An address in the code, as addr2line takes it: "0x11f3", or "0x9e9b in /lib/libc.so.6". */
INTERNAL void text_put_code(struct text *text, const void *code);

/* "client.c:14: ", "strdup(): ", or nothing; then the label. */
INTERNAL void text_put_site(struct text *text, const char *file, int line, const char *label);

#endif
