/* The words of every report. Needs no C library. */
#ifndef MYMALLOC_TEXT_H
#define MYMALLOC_TEXT_H

#include "../../mymalloc.h"
#include "../config.h"

/* Counts all that is written to it, and keeps what fits. */
struct text {
    char *buffer;
    size_t size, length;
};

static inline void put(struct text *text, const char *words)
{
    for (; *words != '\0'; words++, text->length++)
        if (text->length + 1 < text->size) text->buffer[text->length] = *words;
    if (text->size > 0)
        text->buffer[text->length < text->size ? text->length : text->size - 1] = '\0';
}

static inline void put_number(struct text *text, uintptr_t number, unsigned base)
{
    char digits[3 * sizeof number + 1];
    char *first = digits + sizeof digits;
    *--first = '\0';
    do *--first = "0123456789abcdef"[number % base];
    while ((number /= base) != 0);
    put(text, first);
}

/* "1 byte", "2 bytes" */
static inline void put_count(struct text *text, size_t count, const char *unit)
{
    put_number(text, count, 10);
    put(text, unit);
    if (count != 1) put(text, "s");
}

static inline void put_address(struct text *text, const void *address)
{
    put(text, "0x");
    put_number(text, (uintptr_t)address, 16);
}

/* "client.c:14: ", "strdup(): ", or nothing; then the label. */
static inline void put_place(struct text *text, const char *file, int line, const char *label)
{
    if (file != NULL) {
        put(text, file);
        if (line > 0) {
            put(text, ":");
            put_number(text, (unsigned)line, 10);
        }
        put(text, ": ");
    }
    put(text, label);
}

static inline void put_interior(struct text *text, const struct mymalloc_error *error)
{
    put(text, " of a pointer ");
    if (error->offset < 0) {
        put(text, "into the header ");
    } else {
        put_count(text, (size_t)error->offset, " byte");
        put(text, " ");
    }
    put(text, "inside a block of ");
    put_count(text, error->size, " byte");
}

static inline void put_shortage(struct text *text, const struct mymalloc_error *error)
{
    put(text, "insufficient memory for ");
    put_count(text, error->size, " byte");
    if (error->kind == MYMALLOC_FAIL_AT) {
        put(text, ": refused by the fail_at option");
        return;
    }
    put(text, ": ");
    put_number(text, error->free_bytes, 10);
    put(text, " free, largest piece ");
    put_number(text, error->largest_free, 10);
}

/* The first line, without its newline. */
static inline void put_headline(struct text *text, const struct mymalloc_error *error)
{
    const char *function = error->function != NULL ? error->function : "free";
    put_place(text, error->file, error->line, "mymalloc: ");
    switch (error->kind) {
    case MYMALLOC_NO_MEMORY:
    case MYMALLOC_FAIL_AT:
        put_shortage(text, error);
        break;
    case MYMALLOC_LEAK:
        put(text, "leak of ");
        put_count(text, error->size, " byte");
        put(text, " in ");
        put_count(text, error->blocks, " block");
        if (error->file == NULL) put(text, " from lines not recorded");
        break;
    case MYMALLOC_DOUBLE_FREE:
        put(text, "double free of ");
        put_address(text, error->block);
        if (error->function != NULL) put(text, " by ");
        if (error->function != NULL) put(text, function);
        break;
    case MYMALLOC_INTERIOR:
        put(text, function);
        put_interior(text, error);
        break;
    case MYMALLOC_FOREIGN:
        put(text, function);
        put(text, " of ");
        put_address(text, error->block);
        put(text, error->heap != NULL ? ", which is not from malloc on this heap"
                                      : ", which is not from malloc");
        break;
    case MYMALLOC_OVERRUN:
        put(text, "overrun: a write went past the end of a block of ");
        if (error->size_is_bound) put(text, "at most ");
        put_count(text, error->size, " byte");
        break;
    case MYMALLOC_DAMAGED:
        put(text, "damaged heap: an overrun or underrun wrote over a header");
        if (error->block != NULL) put(text, ", before ");
        if (error->block != NULL) put_address(text, error->block);
        break;
    case MYMALLOC_FREE_NULL:
        put(text, function);
        put(text, "(NULL)");
        break;
    case MYMALLOC_ZERO_SIZE:
        put(text, "malloc(0): a request for 0 bytes");
        break;
    }
}

static inline void put_shortage_notes(struct text *text, const struct mymalloc_error *error)
{
    const bool full = error->free_bytes < error->size || error->free_bytes == 0;
    if (error->size > LARGEST_HEAP) {
        put_place(text, error->file, error->line, "note: no heap is that large; ");
        put(text, "was the size negative, or did it overflow?\n");
        return;
    }
    put_place(text, error->file, error->line, "note: the heap ");
    put(text, full                                ? "is too full, or too small\n"
              : error->largest_free < error->size ? "is fragmented\n"
                                                  : "has no piece with room to align it\n");
    if (error->heap != NULL) return;
    put_place(text, error->file, error->line, "note: for a larger heap, ");
    put(text, MYMALLOC_HOSTED ? "run with MYMALLOC_OPTIONS=heap=SIZE\n"
                              : "build with -DMYMALLOC_HEAP_SIZE=BYTES\n");
}

static inline void put_report(struct text *text, const struct mymalloc_error *error)
{
    put_headline(text, error);
    put(text, "\n");
    if (error->origin_file != NULL) {
        put_place(text, error->origin_file, error->origin_line, "note: ");
        if (error->kind == MYMALLOC_DAMAGED) put(text, "the block before it was ");
        put(text, "allocated here\n");
    }
    if (error->kind == MYMALLOC_NO_MEMORY) put_shortage_notes(text, error);
}

#endif
