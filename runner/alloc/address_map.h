/* The address map: finds the mapping that holds an address, among those that blocks lie in. */
#ifndef MYMALLOC_RUN_ADDRESS_MAP_H
#define MYMALLOC_RUN_ADDRESS_MAP_H

#include "../os/os.h"

/* A mapping belongs either to a segment, or to guarded blocks. */
struct map_entry {
    struct range range;
    struct segment *segment; /* or NULL */
    struct slot *slots;      /* or NULL */
    size_t slot_count;       /* they share the range equally */
};

/* Returns the lock of the map and of the guarded blocks. Take it after an arena's, never before. */
INTERNAL struct spin *address_map_lock(void);

/* ---- The caller holds that lock. An entry stays where it is until one is added or removed. ---- */

/* Returns the lowest entry that ends above an address, or NULL. */
INTERNAL const struct map_entry *address_map_from(uintptr_t address);

/* Returns the entry that holds an address, or NULL. */
INTERNAL const struct map_entry *address_map_at(uintptr_t address);

/* Enters a new mapping. If there is no memory for that, unmaps it and returns false. It can't fail
 * straight after an entry has been removed, or after address_map_make_room has returned true. */
INTERNAL bool address_map_add(struct map_entry entry);
INTERNAL bool address_map_make_room(void);

/* Forgets the entry that holds an address, and leaves its memory as it is. */
INTERNAL void address_map_remove(uintptr_t address);

/* ---- These need no lock ---- */

/* Copies the entry that holds an address. False if there is none, or if the map is being changed. */
INTERNAL bool address_map_peek(uintptr_t address, struct map_entry *entry);

/* Calls munmap, unless the range is empty. */
INTERNAL void unmap_range(struct range range);

/* Gives the system the whole pages within some memory. They read as zero afterwards. */
INTERNAL void discard_pages(const void *memory, size_t size);

/* Returns the lower of ulimit -v and ulimit -d, in bytes; or SIZE_MAX. */
INTERNAL size_t address_space_limit(void);

#endif
