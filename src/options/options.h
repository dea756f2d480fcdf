/* The run-time options: their names, and what each one sets. Nothing here allocates, so the first
 * call of malloc can read them. */
#ifndef MYMALLOC_OPTIONS_H
#define MYMALLOC_OPTIONS_H

#include "syntax.h"

#if MYMALLOC_HOSTED

enum { DEEPEST_STACK = 64 };

enum guard { GUARD_UNSET, GUARD_NONE, GUARD_AFTER, GUARD_EXACT, GUARD_BEFORE };

/* All zero is the default. An empty file name means that none was given. */
struct options {
    uint64_t heap, exitcode, fail_at, stack;
    bool no_leaks, all_leaks, stats, abort, pedantic, debug, help;
    enum guard guard;
    char map[LONGEST_VALUE], log[LONGEST_VALUE], suppressions[LONGEST_VALUE], only[LONGEST_VALUE];
};

/* The list that help=1 prints. */
INTERNAL const char *options_help(void);

/* Returns what is wrong, or NULL. `value` is NULL for a bare name, which turns a switch on. */
INTERNAL const char *options_set(struct options *options, const char *name, size_t length,
                                 const char *value);

/* Quotes the start of the option on one line. No printf, since that may allocate. */
INTERNAL void options_complain(const char *option, size_t length, const char *problem,
                               void (*complain)(const char *line));

/* Each option that is wrong is skipped whole. `complain`, unless it is NULL, then gets one line
 * that ends in a newline. */
INTERNAL void options_parse(const char *text, struct options *options,
                            void (*complain)(const char *line));
INTERNAL void options_read(struct options *options, void (*complain)(const char *line));

#endif
#endif
