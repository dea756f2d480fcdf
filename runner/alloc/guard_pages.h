/* Guarded blocks. Each lies in a slot of its own, between pages that can't be read or written.
 *
 *     | guard pages | padding ... | block | padding | guard pages |
 *       ZONE_BEFORE \__________ ZONE_PAGES _________/ ZONE_AFTER
 *
 * An access to a guard page faults at once. The padding holds a pattern, so a write there shows later.
 * A freed block's pages are closed too, and its slot waits in quarantine.
 *
 * A block that fits in a page takes a slot from a pool, and costs one mprotect to open and one to
 * close. Any other has a mapping to itself. That is also how large blocks are served.
 *
 * Each function takes the address map's lock, unless it says otherwise. None prints, and any may
 * change errno.
 */
#ifndef MYMALLOC_RUN_GUARD_PAGES_H
#define MYMALLOC_RUN_GUARD_PAGES_H

#include "address_map.h"

#include "../report/report.h"

#include "../../src/tool.h"

/* A block is large from a threshold on. As in glibc, that rises past each large block that is freed, so
 * a program that asks for the same size again and again gets pages that it has touched already. */
enum { LEAST_LARGE = 128 << 10, ALWAYS_LARGE = 32 << 20 };

enum protection { CLOSED, READABLE, WRITABLE };
enum zone { ZONE_BEFORE, ZONE_PAGES, ZONE_AFTER, ZONES };
enum slot_state { SLOT_UNUSED, SLOT_LIVE, SLOT_FREED };

struct slot {
    struct range range; /* all three zones */
    struct slot *next;  /* in quarantine, or among the idle */
    bool is_pooled;
    bool has_markers; /* its guard pages stay closed even when the whole slot is opened */

    /* The rest describe the last block that it held. */
    uint8_t state;             /* an enum slot_state */
    uint8_t protection[ZONES]; /* a zone is opened once an access to it has been reported */
    bool is_page_aligned; /* by request, so the program may protect its pages, padding and all */
    bool is_kept;         /* it is a parent process's */
    struct range block;
    uint32_t tag, freed_by;
};

/* Says where in its pages a block goes, and whether guards may take most of the process's mappings. */
INTERNAL void guarded_start(enum guard placing, bool guards_all);

/* Whether most of the guards that the system allows are in use. Takes no lock. */
INTERNAL bool guarded_is_scarce(void);

/* Returns a new block, or NULL. `alignment` is a power of two, or 0. An optional block is refused if
 * it would leave the program short. `*is_zero` says whether it lies in pages that are new. */
INTERNAL void *guarded_allocate(struct block_info wanted, size_t alignment, bool is_optional,
                                bool *is_zero);

/* Whether `pointer` is a live block. Fills in `*fault` if it is not, or if its padding was written. */
INTERNAL bool guarded_validate(const void *pointer, struct block_info *info, struct fault *fault);

/* Frees a block. Returns false if it is not a live one. */
INTERNAL bool guarded_free(void *pointer, uint32_t stack);

/* Returns the size of the live block at `pointer`, or 0. */
INTERNAL size_t guarded_size(const void *pointer);

/* Resizes a live block without copying it, and returns where it is now. It may then end up to a page
 * short of its guard. Returns NULL, and changes nothing, if that can't be done. */
INTERNAL void *guarded_resize(void *pointer, struct block_info wanted);

/* Unmaps the quarantine, and the parts of the pool with no live block. False if there were none. */
INTERNAL bool guarded_give_back(void);

/* Returns the slot of a mapping that holds an address, or NULL if that has never had a block. No lock. */
INTERNAL struct slot *guarded_slot_in(const struct map_entry *entry, uintptr_t address);

/* For a caller that holds the lock: repairs one side's padding and fills in `*fault`, if a live block's
 * padding was written. */
INTERNAL bool guarded_find_damage(const struct slot *slot, struct fault *fault);

/* For the child of a fork, with the lock held: marks a live block as the parent's. */
INTERNAL void guarded_inherit(struct slot *slot);

/* ---- Bad reads and writes ----
 *
 * `*fault` is filled in only the first time for each zone and kind of access. A slot's outermost pages
 * are never opened, so that a runaway loop doesn't reach another block.
 */

/* Opens the zone in which an access has faulted. Returns whether the access can now be tried again. */
INTERNAL bool guarded_admit(uintptr_t address, enum protection access, struct fault *fault);

/* The kernel raises no signal at a guard, so these two go round a system call. If `buffer` starts in a
 * slot but is not all within a live block, the first opens the slot and returns true. Otherwise it takes
 * no lock. The second closes the slot again, given the part of the buffer that the call really used. */
INTERNAL bool guarded_begin_transfer(struct range buffer);
INTERNAL void guarded_end_transfer(struct range used, enum protection access, struct fault *fault);

#endif
