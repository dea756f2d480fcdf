/* A place in the client: a file and a line. A call that came through no macro has none, and is known
 * by its return address, and by the function that it called.
 *
 * Both are packed into a `struct place`, so the ledger and the history keep them as they keep any
 * line, at no cost. A packed file is no string. It is unpacked on its way out to a client.
 *
 *     file    an address within the call
 *     line    | 0 1 0 | where the function's name lies, 21 bits | the address's low byte |
 *
 * The low byte spreads callers over the ledger's table. Lean builds keep only the name.
 */
#ifndef MYMALLOC_PLACE_H
#define MYMALLOC_PLACE_H

#include "config.h"

struct place {
    const char *file;
    int line;
} IN_REGISTERS;

INLINE struct place place_of(const char *file, int line)
{
    const struct place place = {file, line};
    return place;
}

/* For the function that it stands in, which must not be inlined. `name` is a literal: "malloc()". */
#define CALLER(name) place_of_caller(name, RETURN_ADDRESS())

/* `name` is NULL if the code called nothing, but read or wrote memory. */
INTERNAL struct place place_of_caller(const char *name, const void *return_address);

INTERNAL bool place_is_packed(const char *file, int line);

/* Turns a packed place into the function's name and line 0, and returns its address. Any other place
 * is left as it is, and gives NULL. */
INTERNAL const void *place_unpack(const char **file, int *line);

/* file_names_remember() and file_names_recall(), for a place that may be packed. */
INTERNAL void place_remember(const char *file, int line);
INTERNAL const char *place_recall(const char *file, int line);

#endif
