/* What the first call does: it reads the run-time options, and lays out the main heap. */
#ifndef MYMALLOC_START_H
#define MYMALLOC_START_H

#include "../header/header.h"
#include "../heap/history.h"
#include "../heap/setup.h"

/* The bytes that must lie before myblock: the table for wide headers, room for a sanitizer to see an
 * underrun, and as many more as align the first payload. */
enum { START_MARGIN = UNDER_SANITIZER ? 32 : 0 };
#define START_PADDING_FOR(size)                                                                  \
    (ROUND_UP((size_t)HEADER_TABLE_BYTES(size), (size_t)ALIGN) + ALIGN - FIRST_PAYLOAD % ALIGN + \
     START_MARGIN)
#define START_PADDING START_PADDING_FOR(MYMALLOC_HEAP_SIZE)

/* Lays out a zeroed heap in myblock, at `bytes`, whatever that holds, or elsewhere if heap= is given. It has
 * MYMALLOC_HEAP_SIZE bytes, with START_PADDING before them and GUARD after. Keeps errno. */
INTERNAL void start_main_heap(struct mymalloc_heap *heap, struct history *history,
                              unsigned char *bytes);

#endif
