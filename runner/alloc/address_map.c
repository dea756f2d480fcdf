/* Finds the mapping that holds an address. */
#include "alloc.h"

#include "../os/os.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* The highest comes first. The kernel hands out addresses downwards, so most are added at the end. */
static struct {
    struct spin lock;
    struct area *all;
    size_t count, room;
} address_map;

struct spin *address_map_lock(void) { return &address_map.lock; }

static size_t extents_ending_above(uintptr_t address)
{
    size_t low = 0, high = address_map.count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (address_map.all[middle].range.end > address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct area *address_map_from(uintptr_t address)
{
    const size_t above = extents_ending_above(address);
    return above > 0 ? &address_map.all[above - 1] : NULL;
}

struct area *address_map_at(uintptr_t address)
{
    struct area *area = address_map_from(address);
    return area != NULL && area->range.start <= address ? area : NULL;
}

bool address_map_make_room(void)
{
    if (address_map.count < address_map.room) return true;
    const size_t room = address_map.room > 0 ? 4 * address_map.room : 64;
    struct area *all = memory_keep(room * sizeof *all);
    if (all == NULL) return false;
    if (address_map.count > 0) memcpy(all, address_map.all, address_map.count * sizeof *all);
    address_map.all = all;
    address_map.room = room;
    return true;
}

struct area *address_map_add(struct range range)
{
    if (!address_map_make_room()) return NULL;
    const size_t above = extents_ending_above(range.start);
    struct area *area = &address_map.all[above];
    memmove(area + 1, area, (address_map.count - above) * sizeof *area);
    address_map.count++;
    *area = (struct area){.range = range};
    return area;
}

void address_map_remove(struct area *area)
{
    address_map.count--;
    memmove(area, area + 1, (size_t)(address_map.all + address_map.count - area) * sizeof *area);
}

void unmap_range(struct range range)
{
    if (range.start < range.end) (void)munmap(range_pointer(range.start), range_length(range));
}

static size_t limit_on(__rlimit_resource_t resource)
{
    struct rlimit limit;
    const bool is_set = getrlimit(resource, &limit) == 0 && limit.rlim_cur < SIZE_MAX;
    return is_set ? (size_t)limit.rlim_cur : SIZE_MAX;
}

size_t address_space_limit(void)
{
    const size_t space = limit_on(RLIMIT_AS), data = limit_on(RLIMIT_DATA);
    return space < data ? space : data;
}
