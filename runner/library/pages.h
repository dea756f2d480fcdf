/* Reads the program's memory without a fault, and without waking what it never used.
 *
 * A page that the process has not written can hold no pointer to a block, and to read it could be
 * slow: it may be part of a huge reservation, a file or a device. And any page may be a guard, even
 * within a readable mapping or a block. One thread at a time may use this.
 */
#ifndef MYMALLOC_RUN_PAGES_H
#define MYMALLOC_RUN_PAGES_H

#include "range.h"

/* Gets one page's part of the range, or all of a small block. */
typedef void pages_visitor(struct range part);

/* These go round the calls below. */
INTERNAL void pages_start(void);
INTERNAL void pages_finish(void);

/* Whether the kernel says which private pages are written. If not, every readable one is visited. */
INTERNAL bool pages_are_known(void);

/* Visits the pages of private memory that are written, and readable. */
INTERNAL void pages_visit_private(struct range range, pages_visitor *visit);

/* The same for shared memory, which another process or a system call may have written. */
INTERNAL void pages_visit_shared(struct range range, pages_visitor *visit);

/* The same for a block. A small one is read with no questions. */
INTERNAL void pages_visit_block(struct range block, pages_visitor *visit);

#endif
