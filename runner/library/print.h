/* Prints reports with real places. The heaps know a place only as a stack's number.
 *
 * These take the library's lock, and keep errno. None counts the process as at fault.
 */
#ifndef MYMALLOC_RUN_PRINT_H
#define MYMALLOC_RUN_PRINT_H

#include "range.h"

struct mymalloc_block;
struct mymalloc_error;
struct options;
struct text;

/* Call it once the options are read. The pointer is kept. */
INTERNAL void print_start(const struct options *options);

/* Prints a report, or if `count` is not 0 says that it has come that many times in all. Where a
 * file is not NULL, its line is a stack. */
INTERNAL void print_error(const struct mymalloc_error *error, size_t count);

/* Prints "PLACE: mymalloc: WORDS", and then "PLACE: note: NOTE" unless the note is NULL. */
INTERNAL void print_with_note(uint32_t stack, const char *words, const char *note);

/* The same, where the note says where a block was allocated, unless `origin` is 0. */
INTERNAL void print_own(uint32_t stack, const char *words, uint32_t origin);

/* Prints "mymalloc-run: WHATWHY", of a check that could not be made. */
INTERNAL void print_unchecked(const char *what, const char *why);

/* For a map: puts a name in place of the block's stack. It is quicker if names_ask has had them all. */
INTERNAL void print_name_block(struct mymalloc_block *block);

/* If there are several processes, says which this is, between the other two strings. */
INTERNAL void print_put_process(struct text *text, const char *before, const char *after);

#endif
