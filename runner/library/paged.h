/* Blocks with pages of their own: the guarded ones, and the very large.
 *
 *     | unreadable | padding ... | block | padding | unreadable |
 *       ZONE_BEFORE \_________ ZONE_PAGES ________/  ZONE_AFTER
 *
 * The padding holds a pattern, so a write there shows later. An access to an unreadable zone faults
 * at once. A freed block's pages become unreadable too, and keep their addresses for a while.
 *
 * Each function takes the areas' lock. None prints: a fault comes back as an error whose places are
 * stacks. They may change errno.
 */
#ifndef MYMALLOC_RUN_PAGED_H
#define MYMALLOC_RUN_PAGED_H

#include "areas.h"
#include "origins.h"

struct paged_request {
    size_t size;
    size_t alignment; /* a power of two */
    uint32_t origin;
    bool at_start;    /* of its pages, and not as near to their end as its alignment allows */
    bool is_optional; /* so it gets nothing if that would leave the program short */
};

/* A block of zeros, or NULL. */
INTERNAL void *paged_allocate(struct paged_request request);

/* Whether `pointer` is a live block. Sets `*error` if it is not; and if its padding was written,
 * which is then mended. The kind is left alone if all is well. */
INTERNAL bool paged_prove(const void *pointer, struct facts *facts, struct mymalloc_error *error);

/* Frees a block. False if it is not a live one. */
INTERNAL bool paged_release(void *pointer, uint32_t stack);

/* The size of the live block at `pointer`, or 0. */
INTERNAL size_t paged_size(const void *pointer);

/* Resizes a live block without copying it, and returns where it is now. It may then end up to a page
 * short of the unreadable zone. NULL, and no change, if that can't be done. */
INTERNAL void *paged_resize(void *pointer, struct facts wanted);

/* For a caller that holds the lock: mends one side's padding if it was written, and sets `*error`. */
INTERNAL bool paged_mend(const struct paged_block *block, struct mymalloc_error *error);

/* Gives back the address space of all freed blocks. False if there was none. */
INTERNAL bool paged_forget_freed(void);

/* After an access has faulted at `address`: opens the zone to that kind of access, and says whether
 * it can now be tried again. Sets `*error` the first time for each zone and kind. The outermost pages
 * stay closed, so that a runaway loop never reaches another block. */
INTERNAL bool paged_admit(uintptr_t address, enum openness wanted, struct mymalloc_error *error);

#endif
