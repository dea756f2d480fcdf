/* What the launcher's files share. */
#ifndef MYMALLOC_RUN_LAUNCHER_H
#define MYMALLOC_RUN_LAUNCHER_H

#include "../supported.h"

#include "../../src/platform/compiler.h"
#include "../../src/report/options.h"

/* How the launcher gives up. The statuses are those of env and timeout. */

enum fail_status { LAUNCHER_FAILED = 125, CANNOT_RUN = 126, NOT_FOUND = 127 };

/* Prints "mymalloc-run: " and the line, and exits. */
__attribute__((noreturn)) FORMATS(2, 3) INTERNAL
    void fail(enum fail_status status, const char *format, ...);

/* Says why, by errno, the system would not run a program. */
__attribute__((noreturn)) INTERNAL void fail_to_run(const char *path);

/* Says why a program would run unchecked. */
__attribute__((noreturn)) INTERNAL void fail_to_check(const char *path, const char *reason);

/* Makes strings. They are never freed, since the launcher soon becomes the program. */

FORMATS(1, 2) INTERNAL char *format_text(const char *format, ...);

/* Checks the options, from MYMALLOC_OPTIONS and the command line, and joins them into one list
 * for the library. Later options win. */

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

/* Refuses a program that was built with a sanitizer that has a malloc of its own. */

/* By its symbols, which show one that is linked in too. */
INTERNAL void sanitizers_check_program(const char *path);

/* By a library that it needs, as the loader names that. */
INTERNAL void sanitizers_check_library(const char *path, const char *library);

/* Tells the loader to put our library in front of the C library. */

/* Finds the library, and sets the variables. */
INTERNAL void preload_library(void);

/* A loader that can't load the library goes on without it. So this asks the program's own loader
 * for a trial, which runs none of its code, and fails if that goes wrong. `name` is for messages. */
INTERNAL void preload_try(const char *loader, const char *real_path, const char *name);

/* Sets a variable for the library to read. */
INTERNAL void preload_set_variable(const char *name, const char *value);

/* Finds the program as the shell would, and refuses one that would run without being checked. */

/* The first executable file of that name in PATH, or failing that the first file. Fails if there is
 * none. A name with a slash is returned as it is. */
INTERNAL const char *command_find(const char *name);

/* Call it once the library is in LD_PRELOAD. `only` is that option's folder, or "". */
INTERNAL void command_check(const char *path, const char *only);

#endif
