/* A call passes its file's name as a pointer, which we keep. If the call came from a shared library,
 * dlclose can take the name away before a report needs it. So hosted builds copy every name that
 * lies outside the program and our own module. The caller holds the lock. */
#ifndef MYMALLOC_FILE_NAMES_H
#define MYMALLOC_FILE_NAMES_H

#include "config.h"

/* For the name in the call under way, or NULL. */
INTERNAL void file_names_remember(const char *file);

/* For a name from an earlier call: one that is safe to read now. */
INTERNAL const char *file_names_recall(const char *file);

#endif
