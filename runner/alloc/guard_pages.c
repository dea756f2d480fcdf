/* The checks on a block in a slot. An access to a guard page, or to a freed block, faults at once. The
 * padding holds a pattern, so a write there shows when the block is freed, or at exit. */
#include "alloc.h"

#include <string.h>

enum { PADDING_BYTE = 0x9B }; /* not 0, so that a string with no end runs on to the guard */

/* Takes the lock, and returns the slot that holds an address or NULL. */
static struct slot *lock_slot_at(uintptr_t address)
{
    spin_lock(address_map_lock());
    return slot_in(address_map_at(address), address);
}

static bool is_live_block(const struct slot *slot, const void *pointer)
{
    return slot != NULL && slot->state == SLOT_LIVE && slot->block.start == (uintptr_t)pointer;
}

static void describe_slot(const struct slot *slot, enum mymalloc_error_kind kind, uintptr_t address,
                          struct fault *fault)
{
    *fault = (struct fault){.error = {.kind = kind,
                                      .block = range_pointer(slot->block.start),
                                      .size = range_length(slot->block),
                                      .offset = (ptrdiff_t)(address - slot->block.start)},
                            .allocated_by = tag_stack(slot->tag),
                            .freed_by = slot->freed_by};
}

/* ---- Padding ---- */

static struct range padding_on(const struct slot *slot, enum zone side)
{
    const struct range block = slot->block, pages = pages_around(block);
    return side == ZONE_BEFORE ? (struct range){pages.start, block.start}
                               : (struct range){block.end, pages.end};
}

static void write_padding(struct range padding)
{
    memset(range_pointer(padding.start), PADDING_BYTE, range_length(padding));
}

static bool holds_only(struct range range, unsigned char byte)
{
    const unsigned char *bytes = range_pointer(range.start);
    return *bytes == byte && memcmp(bytes, bytes + 1, range_length(range) - 1) == 0;
}

/* A write that has opened the zone beyond the padding has had its report. A program may have closed a
 * page-aligned block's last page, or have had fork wipe it. */
static bool is_padding_written(const struct slot *slot, enum zone side)
{
    const struct range padding = padding_on(slot, side);
    if (range_length(padding) == 0 || slot->protection[side] == WRITABLE) return false;
    if (slot->is_page_aligned && (!system_can_read(pages_around(padding).start) ||
                                  (slot->is_kept && holds_only(padding, 0))))
        return false;
    return !holds_only(padding, PADDING_BYTE);
}

bool guarded_find_damage(const struct slot *slot, struct fault *fault)
{
    const bool is_overrun = is_padding_written(slot, ZONE_AFTER);
    if (!is_overrun && !is_padding_written(slot, ZONE_BEFORE)) return false;
    write_padding(padding_on(slot, is_overrun ? ZONE_AFTER : ZONE_BEFORE));
    describe_slot(slot, is_overrun ? MYMALLOC_OVERRUN : MYMALLOC_UNDERRUN, slot->block.start,
                  fault);
    return true;
}

/* ---- malloc, free and realloc ---- */

static void *hand_out_slot(struct slot *slot, uint32_t tag)
{
    slot->tag = tag;
    slot->is_kept = false;
    write_padding(padding_on(slot, ZONE_BEFORE));
    write_padding(padding_on(slot, ZONE_AFTER));
    return range_pointer(slot->block.start);
}

void *guarded_allocate(struct block_info wanted, size_t alignment, size_t *dirty)
{
    spin_lock(address_map_lock());
    struct slot *slot = slot_take(wanted.size, alignment);
    void *block = slot != NULL ? hand_out_slot(slot, wanted.tag) : NULL;
    if (slot != NULL && !slot->is_pooled) *dirty = 0;
    spin_unlock(address_map_lock());
    return block;
}

static void explain_guarded_pointer(const struct slot *slot, const void *pointer,
                                    struct fault *fault)
{
    const uintptr_t address = (uintptr_t)pointer;
    *fault = (struct fault){.error.kind = MYMALLOC_FOREIGN};
    if (slot != NULL && slot->state == SLOT_LIVE)
        describe_slot(slot, MYMALLOC_INTERIOR, address, fault);
    else if (slot != NULL && address - slot->block.start <= range_length(slot->block))
        describe_slot(slot, MYMALLOC_DOUBLE_FREE, address, fault);
    fault->error.block = pointer;
}

bool guarded_validate(const void *pointer, struct block_info *info, struct fault *fault)
{
    const struct slot *slot = lock_slot_at((uintptr_t)pointer);
    const bool is_live = is_live_block(slot, pointer);
    if (is_live) {
        *info = (struct block_info){range_length(slot->block), slot->tag};
        (void)guarded_find_damage(slot, fault);
    } else {
        explain_guarded_pointer(slot, pointer, fault);
    }
    spin_unlock(address_map_lock());
    return is_live;
}

bool guarded_free(const void *pointer, uint32_t stack)
{
    struct slot *slot = lock_slot_at((uintptr_t)pointer);
    const bool is_live = is_live_block(slot, pointer);
    if (is_live) slot_free(slot, stack);
    spin_unlock(address_map_lock());
    return is_live;
}

size_t guarded_size(const void *pointer)
{
    const struct slot *slot = lock_slot_at((uintptr_t)pointer);
    const size_t size = is_live_block(slot, pointer) ? range_length(slot->block) : 0;
    spin_unlock(address_map_lock());
    return size;
}

void *guarded_resize(const void *pointer, struct block_info wanted)
{
    struct slot *slot = lock_slot_at((uintptr_t)pointer);
    const bool is_resized =
        is_live_block(slot, pointer) && slot_resize(slot, wanted.size, tag_stack(wanted.tag));
    void *block = is_resized ? hand_out_slot(slot, wanted.tag) : NULL;
    spin_unlock(address_map_lock());
    return block;
}

/* ---- Bad reads and writes ---- */

/* Records a bad access to a zone, and describes it if it is the first of its kind. */
static void note_access(struct slot *slot, enum zone zone, uintptr_t address,
                        enum protection access, struct fault *fault)
{
    if (slot->protection[zone] >= access) return;
    slot->protection[zone] = (uint8_t)access;
    describe_slot(slot, access == WRITABLE ? MYMALLOC_BAD_WRITE : MYMALLOC_BAD_READ, address,
                  fault);
    fault->error.is_freed = slot->state == SLOT_FREED;
}

static enum zone zone_beside(struct range middle, uintptr_t address)
{
    return address < middle.start ? ZONE_BEFORE : address < middle.end ? ZONE_PAGES : ZONE_AFTER;
}

static bool admit_to_slot(struct slot *slot, uintptr_t address, enum protection access,
                          struct fault *fault)
{
    const enum zone zone = zone_beside(pages_around(slot->block), address);
    if (zone == ZONE_PAGES && slot->state == SLOT_LIVE) return false; /* the program protected it */
    note_access(slot, zone, address, access, fault);
    return range_contains(slot_protect(slot, zone, (enum protection)slot->protection[zone]),
                          address);
}

bool guarded_admit(uintptr_t address, enum protection access, struct fault *fault)
{
    struct slot *slot = lock_slot_at(address);
    const bool is_open = slot != NULL && admit_to_slot(slot, address, access, fault);
    spin_unlock(address_map_lock());
    return is_open;
}

static bool is_within_live_block(const struct slot *slot, struct range buffer)
{
    return slot->state == SLOT_LIVE && range_contains(slot->block, buffer.start) &&
           range_length(buffer) <= slot->block.end - buffer.start;
}

/* Opens a slot's closed zones for a system call, or puts them back as its record has them. */
static void set_zones(struct slot *slot, bool for_transfer)
{
    for (enum zone zone = ZONE_BEFORE; zone < ZONES; zone++)
        if (slot->protection[zone] != WRITABLE)
            (void)slot_protect(slot, zone,
                               for_transfer ? WRITABLE : (enum protection)slot->protection[zone]);
}

/* A correct call takes no lock, since a signal handler or the child of a _Fork may make it. */
bool guarded_begin_transfer(struct range buffer)
{
    struct map_entry entry;
    if (range_length(buffer) == 0 || !address_map_peek(buffer.start, &entry)) return false;
    struct slot *slot = slot_in(&entry, buffer.start);
    if (slot == NULL || is_within_live_block(slot, buffer) || spin_is_mine(address_map_lock()))
        return false;
    slot = lock_slot_at(buffer.start);
    if (slot != NULL) set_zones(slot, true);
    spin_unlock(address_map_lock());
    return slot != NULL;
}

void guarded_end_transfer(struct range used, enum protection access, struct fault *fault)
{
    struct slot *slot = lock_slot_at(used.start);
    if (slot != NULL && range_length(used) != 0 && !is_within_live_block(slot, used)) {
        enum zone zone = zone_beside(slot->block, used.start);
        if (zone == ZONE_PAGES && slot->state == SLOT_LIVE) zone = ZONE_AFTER;
        note_access(slot, zone, used.start, access, fault);
        fault->error.access_size = range_length(used);
    }
    if (slot != NULL) set_zones(slot, false);
    spin_unlock(address_map_lock());
}
