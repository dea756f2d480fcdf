/* The part of tool.h that is for a port: an RTOS's heap functions, built on the main heap. A port
 * defines MYMALLOC_PORT, and the other settings that config.h lists. */
#ifndef MYMALLOC_PORT_H
#define MYMALLOC_PORT_H

#include "../mymalloc.h"
#include "platform/call_site.h"

#ifdef MYMALLOC_PORT

/* The port calls these two with the lock held, so that it can count and trace under the same lock. They
 * drop it only while a handler runs, so the port's MYMALLOC_LOCK() must declare no variable. CALLER()
 * gives the call site. */

/* malloc, with an alignment that is a power of two. */
INTERNAL void *port_malloc(size_t size, size_t alignment, struct call_site site);

/* free, of a pointer that is not NULL. Returns the block's size, or NONE if it could not be freed. */
INTERNAL size_t port_free(void *pointer, bool clears_block, struct call_site site);

/* The port defines this hook. Unless the program has a handler, it is given each request that
 * port_malloc() fails, with the lock held. */
INTERNAL void port_on_failure(const struct mymalloc_error *error);

/* free_bytes and least_free of the statistics, or 0 before the first call. They take no lock. */
INTERNAL size_t port_free_bytes(void);
INTERNAL size_t port_least_free(void);

/* The holes, as if all were merged and no block were held back. A size is the largest request that a
 * hole could serve. With no holes, `smallest` is SIZE_MAX. */
struct port_holes {
    size_t count, smallest, largest;
};

/* The caller holds the lock. */
INTERNAL struct port_holes port_count_holes(void);

#endif
#endif
