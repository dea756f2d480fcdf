/* The words of every report. Needs no C library. */
#ifndef MYMALLOC_TEXT_H
#define MYMALLOC_TEXT_H

#include "../../mymalloc.h"
#include "../config.h"

#if MYMALLOC_HOSTED
#include "../platform/process.h"
#endif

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

static inline void put_double_free(struct text *text, const struct mymalloc_error *error)
{
    put(text, "double free of ");
    put_address(text, error->block);
    if (error->function != NULL) {
        put(text, " by ");
        put(text, error->function);
    }
    if (error->offset == 0) return;
    put(text, ", which never began a block: it is ");
    put_count(text, (size_t)error->offset, " byte");
    put(text, " into a freed one of ");
    put_count(text, error->size, " byte");
}

/* "overrun: a read of 4 bytes at offset 32 of a block of 32 bytes, 0 bytes past its end" */
static inline void put_access(struct text *text, const struct mymalloc_error *error)
{
    const char *const verb = error->kind == MYMALLOC_BAD_READ ? "read" : "write";
    const size_t distance = (size_t)(error->offset < 0 ? -error->offset : error->offset);
    put(text, error->is_freed ? verb : error->offset < 0 ? "underrun" : "overrun");
    put(text, error->is_freed ? " after free: a " : ": a ");
    put(text, verb);
    if (error->access_size != 0) {
        put(text, " of ");
        put_count(text, error->access_size, " byte");
    }
    put(text, error->offset < 0 ? " at offset -" : " at offset ");
    put_number(text, distance, 10);
    put(text, error->is_freed ? " of a freed block of " : " of a block of ");
    put_count(text, error->size, " byte");
    if (error->is_freed || error->offset < 0 || distance < error->size) return;
    put(text, ", ");
    put_count(text, distance - error->size, " byte");
    put(text, " past its end");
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
        put_double_free(text, error);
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
    case MYMALLOC_WRITE_AFTER_FREE:
        put(text,
            error->offset < 0 ? "write after free: in the header" : "write after free: at offset ");
        if (error->offset >= 0) put_number(text, (size_t)error->offset, 10);
        put(text, " of a freed block of ");
        put_count(text, error->size, " byte");
        break;
    case MYMALLOC_UNDERRUN:
        put(text, "underrun: a write went before the start of a block of ");
        if (error->origin_file == NULL) put(text, "at most ");
        put_count(text, error->size, " byte");
        break;
    case MYMALLOC_BAD_READ:
    case MYMALLOC_BAD_WRITE:
        put_access(text, error);
        break;
    }
}

/* ---- Notes. Where there is a cure, a note names it. ---- */

static inline void put_note(struct text *text, const struct mymalloc_error *error,
                            const char *words)
{
    put_place(text, error->file, error->line, "note: ");
    put(text, words);
}

static inline void put_padding_note(struct text *text, const struct mymalloc_error *error)
{
    const bool can_have_less = MYMALLOC_ALIGN > 1 && !MYMALLOC_REPLACE;
    if (!can_have_less || error->free_bytes + error->padding < error->size) return;
    put_note(text, error, "padding for alignment takes ");
    put_count(text, error->padding, " byte");
    put(text, MYMALLOC_ALIGN > 4 ? "; -DMYMALLOC_ALIGN=4 leaves less, and -DMYMALLOC_ALIGN=1 none\n"
                                 : "; -DMYMALLOC_ALIGN=1 leaves none\n");
}

static inline void put_shortage_notes(struct text *text, const struct mymalloc_error *error)
{
    const bool full = error->free_bytes < error->size || error->free_bytes == 0;
    /* Alignment can keep a request from up to 15 bytes at the front of a piece. */
    const bool in_pieces =
        error->largest_free < error->size && error->free_bytes - error->largest_free > 15;
    if (error->size > LARGEST_HEAP - SMALLEST_HEAP + 1) {
        put_note(text, error, "no heap is that large");
        put(text, error->size > LARGEST_HEAP
                      ? "; was the size negative, or did it overflow?\n"
                      : ": the largest has room for 5 bytes less than its size\n");
        return;
    }
    put_note(text, error,
             full        ? "the heap is too full, or too small\n"
             : in_pieces ? "the heap is fragmented\n"
                         : "the heap has no piece with room to align it\n");
    if ((full || !in_pieces) && error->padding != 0) put_padding_note(text, error);
    if (error->heap != NULL || error->heap_size >= LARGEST_HEAP) return;
    put_note(text, error,
             MYMALLOC_HOSTED ? "for a larger heap, run with MYMALLOC_OPTIONS=heap=SIZE\n"
                             : "for a larger heap, build with -DMYMALLOC_HEAP_SIZE=BYTES\n");
}

/* Whether a pointer that free or realloc was given may be from the C library's own malloc. */
static inline bool may_be_from_libc(const struct mymalloc_error *error)
{
#if MYMALLOC_HOSTED && !MYMALLOC_REPLACE
    const bool by_family = error->function == NULL || strcmp(error->function, "realloc") == 0;
    return by_family && error->heap == NULL && !seems_to_be_a_variable(error->block);
#else
    return (void)error, false;
#endif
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
    if (error->freed_file != NULL)
        put_place(text, error->freed_file, error->freed_line, "note: freed here\n");
    if (error->next_block != NULL) {
        put_place(text, error->next_file, error->next_line,
                  "note: or it was an underrun of the next block");
        put(text, error->next_file != NULL ? ", allocated here\n" : "\n");
    }
    if (error->kind == MYMALLOC_NO_MEMORY) put_shortage_notes(text, error);
    if (error->kind == MYMALLOC_FOREIGN && may_be_from_libc(error))
        put_note(text, error,
                 "if a library allocated it, use mymalloc_libc_free, or build without "
                 "mymalloc.h and use mymalloc-run\n");
}

#endif
