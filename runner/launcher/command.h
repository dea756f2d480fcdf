/* Finds the program as the shell would, and refuses one that would run without being checked. */
#ifndef MYMALLOC_RUN_COMMAND_H
#define MYMALLOC_RUN_COMMAND_H

#include "../supported.h"

#include "../../src/platform/compiler.h"

/* The first executable file of that name in PATH, or failing that the first file. Fails if there is
 * none. A name with a slash is returned as it is. */
INTERNAL const char *command_find(const char *name);

/* Call it once the library is in LD_PRELOAD. `only` is that option's folder, or "". */
INTERNAL void command_check(const char *path, const char *only);

#endif
