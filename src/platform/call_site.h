/* A place in the client: a file and a line. A call that came through no macro has none, and is known
 * by its return address, and by the function that it called.
 *
 * Both are packed into a `struct place`, so the call-site table and the history keep them as they keep any
 * line, at no cost. A packed file is no string. It is unpacked on its way out to a client.
 *
 *     file    an address within the call
 *     line    | 0 1 0 | where the function's name lies, 21 bits | the address's low byte |
 *
 * The low byte spreads callers over the call-site table's table. Lean builds keep only the name.
 */
#ifndef MYMALLOC_CALL_SITE_H
#define MYMALLOC_CALL_SITE_H

#include "config.h"

struct call_site {
    const char *file;
    int line;
} IN_REGISTERS;

INLINE struct call_site site_at(const char *file, int line)
{
    const struct call_site site = {file, line};
    return site;
}

/* For the function that it stands in, which must not be inlined. `name` is a literal: "malloc()". */
#define CALLER(name) site_of_caller(name, RETURN_ADDRESS())

/* `name` is NULL if the code called nothing, but read or wrote memory. */
INTERNAL struct call_site site_of_caller(const char *name, const void *return_address);

INTERNAL bool site_is_packed(const char *file, int line);

/* Turns a packed place into the function's name and line 0, and returns its address. Any other place
 * is left as it is, and gives NULL. */
INTERNAL const void *site_unpack(const char **file, int *line);

/* file_names_remember() and file_names_recall(), for a place that may be packed. */
INTERNAL void site_remember(const char *file, int line);
INTERNAL const char *site_recall(const char *file, int line);

/* A call passes its file's name as a pointer, which we keep. If the call came from a shared library,
 * dlclose can take the name away before a report needs it. So hosted builds copy every name that
 * lies outside the program and our own module. The caller holds the lock. */

/* For the name in the call under way, or NULL. */
INTERNAL void file_names_remember(const char *file);

/* For a name from an earlier call: one that is safe to read now. */
INTERNAL const char *file_names_recall(const char *file);

#endif
