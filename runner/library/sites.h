/* Remembers each live block's stack.
 *
 * The heap can tell about a hundred call sites apart, and each generation of forked children needs
 * a set of its own. So it gets only the low 3 bits of the stack's number, as a "line". The other
 * bits go in tables with a byte for every 16 bytes of heap. A table is not touched until a number
 * needs it: the second at 2,048, and the third at 524,288. The heap's lock guards all this.
 */
#ifndef MYMALLOC_RUN_SITES_H
#define MYMALLOC_RUN_SITES_H

#include "frames.h"

enum { LOW_BITS = 3, SITE_TABLES = (FRAME_BITS - LOW_BITS + 7) / 8 };
enum { BLOCK_ALIGN = 16, MOST_BLOCKS = (1 << 30) / BLOCK_ALIGN };

/* The "file" of every call site. Its "line" is the number of a stack. */
static const char stack_marker[] = "(unknown caller)";

static unsigned char site_tables[SITE_TABLES][MOST_BLOCKS];
static unsigned site_tables_used;

/* No heap is larger than 1 GiB, so two blocks never share a place. */
static inline size_t site_place(const void *block)
{
    return (uintptr_t)block / BLOCK_ALIGN % MOST_BLOCKS;
}

static inline int keep_stack(const void *block, int stack)
{
    unsigned rest = (unsigned)stack >> LOW_BITS, table = 0;
    for (; rest != 0 || table < site_tables_used; rest >>= 8)
        site_tables[table++][site_place(block)] = (unsigned char)rest;
    site_tables_used = table;
    return stack & ((1 << LOW_BITS) - 1);
}

static inline int recall_stack(const void *block, int low_bits)
{
    int stack = low_bits;
    for (unsigned table = 0; table < site_tables_used; table++)
        stack |= site_tables[table][site_place(block)] << (LOW_BITS + 8 * table);
    return stack;
}

#endif
