/* Checks the options, from MYMALLOC_OPTIONS and the command line, and joins them into one list
 * for the library. Later options win. */
#ifndef MYMALLOC_RUN_ARGUMENTS_H
#define MYMALLOC_RUN_ARGUMENTS_H

#include "../supported.h"

#include "../../src/options/options.h"

struct arguments {
    struct options options; /* with absolute paths */
    const char *list;       /* the same, as text */
    bool wants_version;
    char **command; /* the program and its own arguments; they end with NULL, and may be none */
};

/* `words` is the command line after the launcher's name. Fails if an option there is wrong. */
INTERNAL void arguments_read(struct arguments *arguments, char **words);

/* If a word that stands where the program should is an option's name: how to write that option.
 * Otherwise NULL. */
INTERNAL const char *arguments_spelling_of(const char *word);

#endif
