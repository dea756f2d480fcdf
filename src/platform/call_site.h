/* A call site: the file and line of a client's call. A call that came through no macro has neither. It
 * is known by its return address, and by the function that it called.
 *
 * Those two are packed into a `struct call_site`, so every table keeps them as it keeps a line, at no
 * cost. A packed file is no string, and is unpacked on its way out to a client.
 *
 *     file    an address within the call
 *     line    | 0 1 0 | where the function's name lies, 21 bits | the address's low byte |
 *
 * The low byte spreads callers over the call-site table. Lean builds keep only the name.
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

/* The caller of the function that this stands in, which must not be inlined. `name` is a literal, such
 * as "malloc()". */
#define CALLER(name) site_of_caller(name, RETURN_ADDRESS())

/* Packs a caller. `name` is NULL if the code called nothing, but read or wrote memory. */
INTERNAL struct call_site site_of_caller(const char *name, const void *return_address);

INTERNAL bool site_is_packed(const char *file, int line);

/* Turns a packed call site into the function's name and line 0, and returns its address. Any other is
 * left as it is, and gives NULL. */
INTERNAL const void *site_unpack(const char **file, int *line);

/* A file's name is kept as a pointer, but dlclose can take a shared library's names away before a report
 * needs them. site_remember() copies such a name while its call is under way, and site_recall() later
 * returns one that is safe to read. The caller holds the lock. */
INTERNAL void site_remember(const char *file, int line);
INTERNAL const char *site_recall(const char *file, int line);

#endif
