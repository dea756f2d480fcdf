#include "areas.h"

#include "memory.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* The highest comes first. The kernel hands out addresses downwards, so most are added at the end. */
static struct {
    struct spin lock;
    struct area *all;
    size_t count, room;
} areas;

struct spin *areas_lock(void) { return &areas.lock; }

static size_t areas_ending_above(uintptr_t address)
{
    size_t low = 0, high = areas.count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (areas.all[middle].range.end > address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct area *areas_from(uintptr_t address)
{
    const size_t above = areas_ending_above(address);
    return above > 0 ? &areas.all[above - 1] : NULL;
}

struct area *areas_at(uintptr_t address)
{
    struct area *area = areas_from(address);
    return area != NULL && area->range.start <= address ? area : NULL;
}

bool areas_make_room(void)
{
    if (areas.count < areas.room) return true;
    const size_t room = areas.room > 0 ? 4 * areas.room : 64;
    struct area *all = memory_keep(room * sizeof *all);
    if (all == NULL) return false;
    if (areas.count > 0) memcpy(all, areas.all, areas.count * sizeof *all);
    areas.all = all;
    areas.room = room;
    return true;
}

struct area *areas_add(struct range range)
{
    if (!areas_make_room()) return NULL;
    const size_t above = areas_ending_above(range.start);
    struct area *area = &areas.all[above];
    memmove(area + 1, area, (areas.count - above) * sizeof *area);
    areas.count++;
    *area = (struct area){.range = range};
    return area;
}

void areas_remove(struct area *area)
{
    areas.count--;
    memmove(area, area + 1, (size_t)(areas.all + areas.count - area) * sizeof *area);
}

void areas_unmap(struct range range)
{
    if (range.start < range.end) (void)munmap(range_pointer(range.start), range_length(range));
}

static size_t limit_on(__rlimit_resource_t resource)
{
    struct rlimit limit;
    const bool is_set = getrlimit(resource, &limit) == 0 && limit.rlim_cur < SIZE_MAX;
    return is_set ? (size_t)limit.rlim_cur : SIZE_MAX;
}

size_t areas_limit(void)
{
    const size_t space = limit_on(RLIMIT_AS), data = limit_on(RLIMIT_DATA);
    return space < data ? space : data;
}
