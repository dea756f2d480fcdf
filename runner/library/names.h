/* Gives frames their names: "list.c:14", or "/usr/bin/awk+0x1d3f" where no line is known.
 *
 * Callers first ask for the stacks that they need, and then have them all named at once, since
 * addr2line is slow to start. A name is kept for good. The library's lock guards all this.
 */
#ifndef MYMALLOC_RUN_NAMES_H
#define MYMALLOC_RUN_NAMES_H

#include "range.h"

/* A frame has a place for its own line, and one for each call that it was inlined through. */
struct named_place {
    const struct named_place *outer;
    const char *text;     /* for reports: relative, if it is in the folder where the run began */
    const char *file;     /* the source file's whole path, or NULL if no line is known */
    const char *function; /* or NULL */
    bool is_in_system_header;
};

INTERNAL void names_ask(uint32_t stack);
INTERNAL void names_find(void);

/* The places of a stack that reports show, innermost first. There is always at least one. */
enum { NAMES_MOST = 64 };
struct names {
    size_t count;
    const struct named_place *places[NAMES_MOST];
};

/* Lists at most `most` places of a stack that has been named. 0 is taken for 1. */
INTERNAL void names_list(uint32_t stack, size_t most, struct names *names);

#endif
