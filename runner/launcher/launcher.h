/* What the launcher's files share. */
#ifndef MYMALLOC_RUN_LAUNCHER_H
#define MYMALLOC_RUN_LAUNCHER_H

#include "../os/os.h"

#include "../../src/report/options.h"

#include <err.h>

/* ---- main.c ---- */

/* The launcher's own exit statuses, which are those of env and timeout. */
enum { LAUNCHER_FAILED = 125, CANNOT_RUN = 126, NOT_FOUND = 127 };

/* Fails with errno's reason why the system would not run a program. */
__attribute__((noreturn)) INTERNAL void fail_to_run(const char *path);

/* Returns a new string, as from printf. The launcher frees nothing. */
FORMATS(1, 2) INTERNAL char *format_text(const char *format, ...);

/* Sets an environment variable for the program. */
INTERNAL void set_variable(const char *name, const char *value);

/* ---- arguments.c ---- */

struct arguments {
    struct options options; /* with absolute paths */
    const char *list;       /* those options as text, for the preloaded library */
    bool wants_version;
    char **command; /* the program and its own arguments; they end with NULL, and may be none */
};

/* Reads the options from MYMALLOC_OPTIONS, and then from `words`, the command line after the
 * launcher's name. Later options win. Fails if one on the command line is wrong. */
INTERNAL void arguments_read(struct arguments *arguments, char **words);

/* Returns how an option of this name is written, such as "stack=N"; or NULL if there is none. */
INTERNAL const char *arguments_spelling_of(const char *word);

/* ---- target.c ---- */

INTERNAL bool is_executable_file(const char *path);

/* Finds a program as the shell would: the first executable file of that name in PATH, or else the
 * first file. Fails if there is none. A name with a slash is returned as it is. */
INTERNAL const char *target_find(const char *name);

/* Puts the runner's library in LD_PRELOAD. */
INTERNAL void preload_library(void);

/* Fails if a program would run unchecked. Call preload_library first. `only` is that option's
 * folder, or "". */
INTERNAL void target_check(const char *path, const char *only);

/* ---- supervise.c ---- */

/* Forks, and returns in the child, which is to become the program. The parent waits for it, and
 * exits with the verdict on the whole run. With no shared memory, it warns and just returns. */
INTERNAL void supervise(const struct options *options);

#endif
