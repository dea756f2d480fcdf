/* The words of every report. A report is a headline and some notes, each at a call site:
 *
 *     list.c:20: mymalloc: double free of 0x55d0c0de
 *     list.c:14: note: allocated here
 *     list.c:19: note: freed here
 */
#ifndef MYMALLOC_MESSAGES_H
#define MYMALLOC_MESSAGES_H

#include "../../mymalloc.h"
#include "text.h"

/* Writes a whole report. */
INTERNAL void message_put_report(struct text *text, const struct mymalloc_error *error);

/* Writes a report's first line, without its newline. */
INTERNAL void message_put_headline(struct text *text, const struct mymalloc_error *error);

/* A report that keeps coming is printed this many times, and then counted. */
enum { PRINTED_REPEATS = 5 };

/* Writes what follows a headline that stands for the reports that were not printed. */
INTERNAL void message_put_repeats(struct text *text, size_t unprinted, size_t count);

/* Writes stats=1's table. `remark` follows heap_needed. */
INTERNAL void message_put_stats(struct text *text, const struct mymalloc_stats *stats,
                                size_t heap_size, const char *remark);

/* Records where an owned heap lies, so that the report of a plain free of one of its blocks can name
 * the right function. The caller holds the lock. */
INTERNAL void message_expect_owned(const void *memory, size_t size);

/* ---- For a tool that prints call sites in its own way ---- */

enum site_role { SITE_OF_FAULT, SITE_OF_ALLOCATION, SITE_OF_FREE, SITE_OF_NEXT_BLOCK, SITE_ROLES };

struct message {
    struct text *text;
    const struct mymalloc_error *error;
    void (*begin_note)(const struct message *message, enum site_role site); /* "FILE:LINE: " */
    void (*end_note)(const struct message *message, enum site_role site);   /* the newline */
};

/* Writes what follows "mymalloc: " in the headline. */
INTERNAL void message_put_fault(struct text *text, const struct mymalloc_error *error);

/* Writes the notes on where the block was allocated and freed, or on why a request failed. */
INTERNAL void message_put_notes(const struct message *message);

/* Whether the fault is a stray write that was not caught as it happened. */
INTERNAL bool message_is_found_later(const struct mymalloc_error *error);

#endif
