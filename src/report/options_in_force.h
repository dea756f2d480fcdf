/* The run-time options in force. Firmware has none. The caller holds the lock, unless they have been
 * read already. */
#ifndef MYMALLOC_OPTIONS_IN_FORCE_H
#define MYMALLOC_OPTIONS_IN_FORCE_H

#include "options.h"

INTERNAL bool settings_is_pedantic(void);

/* The same, but also true if they have yet to be read. */
INTERNAL bool settings_may_be_pedantic(void);

/* Which request is to be refused, or 0. */
INTERNAL size_t settings_fail_at(void);

#if MYMALLOC_HOSTED
/* Reads MYMALLOC_OPTIONS, if that has not been done, and opens the log. */
INTERNAL void settings_read(void);
INTERNAL const struct options *settings(void);

/* Prints "mymalloc: ", the words that are not NULL, and a newline. */
INTERNAL void settings_complain(const char *first, const char *second, const char *third,
                                const char *fourth);
#endif

#endif
