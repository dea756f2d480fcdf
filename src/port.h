/* The part of tool.h that is for a port: an RTOS's heap functions, built on the main heap. A port
 * defines MYMALLOC_PORT_HANDLER, and the other settings that config.h lists. */
#ifndef MYMALLOC_PORT_H
#define MYMALLOC_PORT_H

#include "platform/call_site.h"

#ifdef MYMALLOC_PORT_SIZE_SETTING

/* malloc and free, which take the lock once unless they need the slow path. `alignment` is a power of
 * two, and `block` is not NULL. CALLER() gives the call site. */
INTERNAL void *port_malloc(size_t size, size_t alignment, struct call_site site);
INTERNAL void port_free(void *block, struct call_site site);

/* The port defines these hooks, which run under that same lock: once for each request, with NULL if it
 * has failed; and for each valid block, just before it is freed. */
INTERNAL void port_on_malloc(void *block, size_t size);
INTERNAL void port_on_free(void *block, size_t size);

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
