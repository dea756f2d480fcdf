/* The run-time options in force. The caller holds the lock, unless they have been read already. */
#ifndef MYMALLOC_OPTIONS_IN_FORCE_H
#define MYMALLOC_OPTIONS_IN_FORCE_H

#include "options.h"

#if MYMALLOC_HOSTED
/* Reads MYMALLOC_OPTIONS and opens the log, unless that has been done. */
INTERNAL void settings_read(void);
INTERNAL const struct options *settings(void);

/* Prints a line, formatted as by text_format, about an option that can't be obeyed. */
FORMATS(1, 2) INTERNAL void settings_warn(const char *format, ...);

#define SETTING(member) (settings()->member)
#else
#define SETTING(member) 0 /* firmware has no options, and this lets it drop the code for them */
#endif

INLINE bool settings_is_pedantic(void) { return SETTING(pedantic); }

/* Returns which request fail_at= refuses, or 0 for none. */
INLINE size_t settings_fail_at(void)
{
    const uint64_t request = SETTING(fail_at);
    return (size_t)request == request ? (size_t)request : 0;
}

#endif
