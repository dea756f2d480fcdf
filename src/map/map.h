/* Draws a heap, and beside it the request that failed: SVG if the path ends in .svg, otherwise
 * text. It walks the heap as any client could, holds no lock, and on POSIX allocates nothing. */
#ifndef MYMALLOC_MAP_H
#define MYMALLOC_MAP_H

#include "picture.h"

#if MYMALLOC_HOSTED

/* The path "-" is standard error. Returns 0, or -1 with errno set. */
INTERNAL int map_draw(const char *path, const struct map_subject *subject);

#endif
#endif
