/* Prints the runner's reports, with each call site's function and callers.
 *
 * Call these with no heap's lock held. They keep errno, and print nothing in a process that only=
 * leaves out. A fault also counts for exitcode=, and abort=1 stops the program after it.
 */
#ifndef MYMALLOC_RUN_REPORT_H
#define MYMALLOC_RUN_REPORT_H

#include "../stack/tag.h"

#include "../../src/tool.h"

/* ---- Faults. One that keeps coming is counted instead. ---- */

/* A new block holds this byte under debug=1, and so does a guarded one in a program built with -g. */
enum { NEW_JUNK_BYTE = 0xA5 };
#define JUNK_POINTER (UINTPTR_MAX / 0xFF * NEW_JUNK_BYTE)

/* A fault as the library describes it, with stacks in place of its files and lines. */
struct fault {
    struct mymalloc_error error;                        /* a kind of 0 is no fault */
    uint32_t allocated_by, freed_by, next_allocated_by; /* or 0 */
};

/* Reports a fault that was found by the program's call of `function`, which is still running. */
INTERNAL void report_in_call(const struct fault *fault, const char *function);

/* Reports a fault at a signal's stack; or, if `stack` is 0, a stray write that no call found. */
INTERNAL void report_at(const struct fault *fault, uint32_t stack);

/* Reports a misuse by the call now running that the library has no words for. `note` may be NULL. */
INTERNAL void report_misuse(const char *words, const char *note, uint32_t allocated_by);

/* What a call that frees a block says of it. */
#define ANY_SIZE SIZE_MAX
struct free_args {
    size_t size;  /* or ANY_SIZE */
    uint32_t tag; /* the allocation kind that goes with this call, and the call's own stack */
};

/* Reports the wrong free or delete for a block, of a pointer `offset` bytes into it. `function` is
 * NULL but for realloc. */
INTERNAL void report_mismatch(struct block_info block, struct free_args args, ptrdiff_t offset,
                              const char *function);

/* Reports a request that the system refused. */
INTERNAL void report_no_memory(size_t size);

/* Says how often each fault came that was not printed every time. */
INTERNAL void report_repeat_counts(void);

/* Fills in the counts of misuses and failed requests. */
INTERNAL void report_get_counts(struct mymalloc_stats *stats);

/* In the child of a fork, forgets the parent's faults. */
INTERNAL void report_after_fork(void);

/* ---- Other reports. Their callers decide what they mean for exitcode=. A note may be NULL. ---- */

INTERNAL void report_crash(uint32_t stack, const char *words, const char *note);

/* The leaked blocks from one stack. */
struct leak_part {
    uint32_t stack;
    size_t bytes, blocks;
};

/* Reports the leaks from one line, and which callers they came through. The stacks have been looked
 * up, and are in the order of symbolize_compare. `remark` follows the headline's total. */
INTERNAL void report_leak(const struct leak_part *parts, size_t count, const char *remark,
                          const char *note);

/* Prints "mymalloc-run: " and a line, about a check that could not be made. */
FORMATS(1, 2) INTERNAL void report_unchecked(const char *format, ...);

/* If there are several processes, says which this is, between the other two strings. */
INTERNAL void report_put_process(struct text *text, const char *before, const char *after);

/* A stack's first line, as "list.c:14". It is quicker if all that are needed have been queued. */
INTERNAL const char *report_first_line(uint32_t stack);

#endif
