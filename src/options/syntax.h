/* Cuts a list of options into names and values, in the spellings that people type.
 *
 *   - Commas, colons, semicolons and blanks separate options. # or // starts a comment.
 *   - A value follows "=". It may follow a colon or a blank, unless it reads as another option:
 *     "stats:0" is one option, and "stats:abort" is two.
 *   - Words that trail after a value may have been meant as part of it, as in "heap=64 * 1024" or
 *     "map=my heap.svg". They stay with their option, so that it is refused and not half obeyed.
 */
#ifndef MYMALLOC_SYNTAX_H
#define MYMALLOC_SYNTAX_H

#include "../platform/config.h"

#if MYMALLOC_HOSTED

enum { LONGEST_VALUE = 1024 };

/* The options' names, by the kind of value that they take. */
#define SWITCH_OPTIONS "leaks stats abort pedantic debug help guard"
#define NUMBER_OPTIONS "heap exitcode exit_code fail_at failat stack"
#define FILE_OPTIONS "map log suppressions only"
#define ALL_OPTIONS SWITCH_OPTIONS " " NUMBER_OPTIONS " " FILE_OPTIONS

#define SEPARATORS ",:;"
#define QUOTES "\"'"

struct typed_option {
    const char *name; /* points into the list */
    size_t name_length;
    bool has_value;
    char value[LONGEST_VALUE];
    const char *problem; /* what is wrong with the way it is written, or NULL */
};

/* Reads the next option and moves `*list` past it. False if there are no more. */
INTERNAL bool syntax_next_option(const char **list, struct typed_option *option);

#endif
#endif
