/* Memory for the runner's own tables. Address space is taken only as it is needed, since the
 * program may have little. Needs no lock, and is safe in a signal handler. */
#ifndef MYMALLOC_RUN_MEMORY_H
#define MYMALLOC_RUN_MEMORY_H

#include "range.h"

/* Zeroed pages that cost nothing until they are written, or NULL. munmap gives them back. The
 * search for leaks takes them for the program's. */
INTERNAL void *memory_map(size_t size);

/* Zeroed memory that is never given back, aligned to 16; or NULL. The search for leaks doesn't
 * read it, so it may hold the addresses of blocks. */
INTERNAL void *memory_keep(size_t size);

/* A copy of a string in such memory, or NULL. */
INTERNAL const char *memory_keep_text(const char *text);

/* Steps through the mappings that memory_keep has made. Start with all zero. */
INTERNAL bool memory_next_kept(struct range *mapping);

#endif
