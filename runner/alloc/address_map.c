/* The address map: finds the mapping that holds an address, among those that blocks lie in. */
#include "alloc.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* A sorted array, highest first. The kernel hands out addresses downwards, so most entries are added
 * at the end. An array that is outgrown stays mapped, since address_map_peek may be reading it. */
static struct {
    struct spin lock;
    _Atomic unsigned version; /* odd during a change: a sequence lock */
    struct map_entry *_Atomic entries;
    _Atomic size_t count;
    size_t room;
} address_map;

struct spin *address_map_lock(void) { return &address_map.lock; }

static size_t count_ending_above(const struct map_entry *entries, size_t count, uintptr_t address)
{
    size_t low = 0;
    while (low < count) {
        const size_t middle = low + (count - low) / 2;
        if (entries[middle].range.end > address)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

const struct map_entry *address_map_from(uintptr_t address)
{
    const size_t count = address_map.count; /* first, since an older array may be shorter */
    const struct map_entry *entries = address_map.entries;
    const size_t above = count_ending_above(entries, count, address);
    return above > 0 ? &entries[above - 1] : NULL;
}

const struct map_entry *address_map_at(uintptr_t address)
{
    const struct map_entry *entry = address_map_from(address);
    return entry != NULL && entry->range.start <= address ? entry : NULL;
}

bool address_map_peek(uintptr_t address, struct map_entry *entry)
{
    const unsigned version = address_map.version;
    const struct map_entry *found = address_map_at(address);
    if (found == NULL || version % 2 != 0) return false;
    *entry = *found;
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    return address_map.version == version;
}

/* ---- Changes ---- */

static void next_map_version(void)
{
    address_map.version++;
    __atomic_thread_fence(__ATOMIC_RELEASE);
}

static bool make_room_in_map(void)
{
    if (address_map.count < address_map.room) return true;
    const size_t room = address_map.room > 0 ? 4 * address_map.room : 32;
    struct map_entry *entries = memory_keep(room * sizeof *entries);
    if (entries == NULL) return false;
    for (size_t i = 0; i < address_map.count; i++) entries[i] = address_map.entries[i];
    address_map.entries = entries;
    address_map.room = room;
    return true;
}

bool address_map_add(struct map_entry entry)
{
    if (!make_room_in_map()) {
        unmap_range(entry.range);
        return false;
    }
    struct map_entry *entries = address_map.entries;
    const size_t count = address_map.count,
                 at = count_ending_above(entries, count, entry.range.start);
    next_map_version();
    memmove(entries + at + 1, entries + at, (count - at) * sizeof entry);
    entries[at] = entry;
    address_map.count++;
    next_map_version();
    return true;
}

void address_map_remove(uintptr_t address)
{
    struct map_entry *entries = address_map.entries;
    const size_t count = address_map.count, after = count_ending_above(entries, count, address);
    next_map_version();
    memmove(entries + after - 1, entries + after, (count - after) * sizeof *entries);
    address_map.count--;
    next_map_version();
}

/* ---- Pages ---- */

void unmap_range(struct range range)
{
    if (range.start < range.end) (void)munmap(range_pointer(range.start), range_length(range));
}

void discard_pages(const void *memory, size_t size)
{
    const uintptr_t start = whole_pages((uintptr_t)memory);
    const uintptr_t end = range_round_down((uintptr_t)memory + size, bytes_of_pages(1));
    if (start < end) (void)madvise(range_pointer(start), end - start, MADV_DONTNEED);
}

size_t address_space_limit(void)
{
    struct rlimit space, data;
    if (getrlimit(RLIMIT_AS, &space) != 0 || getrlimit(RLIMIT_DATA, &data) != 0) return SIZE_MAX;
    return (size_t)SMALLER(space.rlim_cur, data.rlim_cur);
}
