/* Prints the runner's reports. */
#ifndef MYMALLOC_RUN_REPORT_H
#define MYMALLOC_RUN_REPORT_H

#include "../os/os.h"
#include "../stack/tag.h"

/* Prints reports with real places. The heaps know a place only as a stack's number.
 *
 * These take the library's lock, and keep errno. None counts the process as at fault.
 */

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

/* The same, where the note says where a block was allocated, unless `tag` is 0. */
INTERNAL void print_own(uint32_t stack, const char *words, uint32_t tag);

/* Prints "mymalloc-run: WHATWHY", of a check that could not be made. */
INTERNAL void print_unchecked(const char *what, const char *why);

/* For a map: puts a name in place of the block's stack. It is quicker if symbolize_queue has had them all. */
INTERNAL void print_name_block(struct mymalloc_block *block);

/* If there are several processes, says which this is, between the other two strings. */
INTERNAL void print_put_process(struct text *text, const char *before, const char *after);

/* Sends the faults that calls and guards find to the library, which counts repeats, draws map= and
 * obeys abort=1. Adds the words that only the runner needs. Call these with no lock held. */

#define ANY_SIZE SIZE_MAX

/* What a call that frees a block says of it, and where that call is. */
struct free_args {
    size_t size;  /* or ANY_SIZE */
    uint32_t tag; /* the kind that goes with this call, and the call's own stack */
};

/* Call it once, first. */
INTERNAL void report_start(void);

/* Does nothing if the kind is 0. The places in `*error` are stacks. A request that the system refused
 * has no heap_size. */
INTERNAL void report_error(struct mymalloc_error *error, uint32_t stack);

/* The same for a fault that no call found. It is reported at the block's own stack. */
INTERNAL void report_damage(struct mymalloc_error *error);

/* Of a pointer that is `offset` bytes into a block. `function` is NULL but for realloc. */
INTERNAL void report_mismatch(struct block_info block, struct free_args args, ptrdiff_t offset,
                              const char *function);

/* Fills in the counts of misuses and failed requests. */
INTERNAL void report_get_counts(struct mymalloc_stats *stats);

#endif
