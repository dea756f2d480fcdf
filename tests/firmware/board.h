/* What the programs of this folder need on an emulated board. It doesn't include mymalloc.h, so a
 * program can be built as one that has never heard of us. board.c looks at the heap for it. */
#ifndef TESTS_BOARD_H
#define TESTS_BOARD_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A case fails if a CHECK does, if it leaves a report unread, or if sbrk has been called. */
#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__))
#define RUN(test) run(#test, test)
void fail(const char *file, int line);
void run(const char *name, void (*test)(void));
__attribute__((noreturn)) void finish(void);

/* Whether the next unread report has these words. */
int reported(const char *words);

/* Whether the report that was read last has them. The second form wants them after "FILE:LINE: ". */
int last_report_says(const char *words);
int last_report_has(int line, const char *words);

/* Whether it has an address, at or after these words. The suite then asks addr2line if that is this
 * line of the program. */
int last_report_points_to(int line, const char *words);

size_t size_of(const void *block); /* mymalloc_size */
size_t live_blocks(void);

/* The same value, but the optimiser doesn't know it. */
void *unseen(void *pointer);
size_t unseen_size(size_t size);

#ifdef __cplusplus
}
#endif

#endif
