/* The stretches of address space that blocks lie in, in order of address. An area is either a
 * region, which holds a heap, or one block that has pages of its own. */
#ifndef MYMALLOC_RUN_AREAS_H
#define MYMALLOC_RUN_AREAS_H

#include "spin.h"

enum openness { CLOSED, READABLE, WRITABLE };

/* The parts of a paged block's area. See paged.h. */
enum zone { ZONE_BEFORE, ZONE_PAGES, ZONE_AFTER, ZONES };

struct paged_block {
    struct range pages; /* that it lies in */
    uintptr_t address;
    size_t size;
    uint32_t origin;         /* see origins.h */
    uint32_t freed_by;       /* a stack */
    uint8_t openness[ZONES]; /* what the program may do in each zone */
    bool is_freed, is_kept;
};

struct area {
    struct range range;
    struct region *region; /* or NULL, and then there is a block */
    struct paged_block block;
};

/* Guards the table and the paged blocks. It is taken after a home's lock, never before. */
INTERNAL struct spin *areas_lock(void);

/* The rest need that lock. A result is good until an area is added or removed. */

/* The lowest area that ends above an address, or NULL. */
INTERNAL struct area *areas_from(uintptr_t address);

/* The area that holds an address, or NULL. */
INTERNAL struct area *areas_at(uintptr_t address);

/* Enters a range that has just been mapped, with all else zero. NULL if there is no memory. */
INTERNAL struct area *areas_add(struct range range);

/* If this is true, the next areas_add won't fail. */
INTERNAL bool areas_make_room(void);

/* Forgets an area, and leaves its memory as it is. */
INTERNAL void areas_remove(struct area *area);

/* ---- Pages. These need no lock. ---- */

/* munmap, for a range that may be empty. */
INTERNAL void areas_unmap(struct range range);

/* The lower of ulimit -v and ulimit -d, in bytes; or SIZE_MAX. */
INTERNAL size_t areas_limit(void);

#endif
