/* The file that suppressions= names. It is LeakSanitizer's kind:
 *
 *     # a comment
 *     leak:libfontconfig
 *     leak:^make_*_table$
 *
 * A pattern may match any part of a name. `*` stands for any text, `^` for the name's start and `$`
 * for its end. The file may be UTF-8 or UTF-16, with any system's line endings.
 */
#ifndef MYMALLOC_RUN_SUPPRESSIONS_H
#define MYMALLOC_RUN_SUPPRESSIONS_H

#include "../os/os.h"

struct suppressions_problem {
    const char *why;  /* NULL if there is none */
    size_t line;      /* the one that can't be understood, counted from 1; or 0 */
    const char *text; /* that line's */
};

/* Call it at most once. After a problem, nothing is suppressed. */
INTERNAL struct suppressions_problem suppressions_load(const char *path);

/* Whether a pattern matches the name of a function, source file or module. NULL matches none. */
INTERNAL bool suppressions_match(const char *name);

#endif
