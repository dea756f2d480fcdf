/* Sets a heap up, over memory and tables that its caller brings, and empties it again. An empty heap is
 * the magic number and one hole. */
#ifndef MYMALLOC_SETUP_H
#define MYMALLOC_SETUP_H

#include "../header/header.h"
#include "ledger.h"
#include "parity.h"

/* Zeroed memory for each table that the build and the heap's role call for. */
struct heap_tables {
    struct index_tables index;
    void *ledger;
    unsigned lines; /* that the ledger has room for */
    unsigned char *parity;
};

/* `heap` is zeroed but for its role. `bytes` + FIRST_PAYLOAD is aligned, HEADER_TABLE_BYTES come before
 * the `size` bytes, and GUARD after them. A bank must then be given a ledger by ledger_share(). */
INTERNAL void setup_open(struct mymalloc_heap *heap, unsigned char *bytes, size_t size,
                         const struct heap_tables *tables);

/* Every block is gone, and the statistics start again. */
INTERNAL void setup_empty(struct mymalloc_heap *heap);

/* ---- A heap whose tables lie before it, in one piece of memory ---- */

/* The bytes that the tables take, the one for wide headers included. */
INTERNAL size_t setup_table_bytes(size_t size, enum heap_role role);

/* As setup_open(). `memory` is aligned for a pointer, starts with setup_table_bytes() of zeros, and has
 * room after them to align the first payload to `align`, and for the heap and its guard. */
INTERNAL void setup_open_in(struct mymalloc_heap *heap, void *memory, size_t size, size_t align);

#endif
