#include "port.h"

#ifdef MYMALLOC_PORT_SIZE_SETTING
#include "api/api.h"
#include "heap/diagnose.h"
#include "platform/lock.h"

/* ---- malloc ---- */

static bool try_port_malloc(struct call *call, struct mymalloc_error *error)
{
    const bool again = try_malloc(call, error);
    if (!again) port_on_malloc(call->result, call->size);
    return again;
}

void *port_malloc(size_t size, size_t alignment, struct call_site site)
{
    struct alignment more;
    const struct alignment *aligned =
        alignment > GRAIN ? heap_alignment(&more, alignment, size) : NULL;
    void *block = NULL;
    if (aligned == NULL && !MYMALLOC_DEBUG) { /* or the fast path would be sure to refuse */
        LOCK();
        block = allocator_fast_malloc(size, site);
        if (block != NULL) port_on_malloc(block, size);
        UNLOCK();
    }
    if (block == NULL)
        block = allocator_run(try_port_malloc, allocator_heap(), NULL, size, aligned, site);
    if (block == NULL) SET_ERRNO(ENOMEM);
    return block;
}

/* ---- free ---- */

static bool free_if_valid(void *pointer, struct call_site site)
{
    struct mymalloc_heap *holder = banks_holding(allocator_heap(), pointer);
    struct block block;
    if (!quarantine_make_room(allocator_quarantine()) || !heap_validate(holder, pointer, &block))
        return false;
    port_on_free(pointer, block.size);
    allocator_release(holder, allocator_quarantine(), &block, site);
    return true;
}

static bool try_port_free(struct call *call, struct mymalloc_error *error)
{
    return !free_if_valid((void *)call->pointer, call->site) &&
           diagnose_pointer(banks_holding(call->heap, call->pointer), allocator_quarantine(),
                            call->pointer, error);
}

void port_free(void *block, struct call_site site)
{
    LOCK();
    const bool is_freed = allocator_is_started() && free_if_valid(block, site);
    UNLOCK();
    if (!is_freed) (void)allocator_run(try_port_free, allocator_heap(), block, 0, NULL, site);
}

/* ---- Statistics ---- */

size_t port_free_bytes(void)
{
    return allocator_is_started() ? sites_free_bytes(allocator_heap()) : 0;
}

size_t port_least_free(void)
{
    return allocator_is_started() ? sites_least_free(allocator_heap()) : 0;
}

static void count_hole(struct port_holes *holes, struct extent hole)
{
    if (is_empty(hole)) return;
    const size_t size = size_in(room_in(hole));
    holes->count++;
    holes->smallest = SMALLER(holes->smallest, size);
    holes->largest = LARGER(holes->largest, size);
}

struct port_holes port_count_holes(void)
{
    struct port_holes holes = {0, SIZE_MAX, 0};
    for (const struct mymalloc_heap *heap = allocator_heap(); heap != NULL;
         heap = banks_next(heap)) {
        struct extent block = extent_of(0, 0);
        size_t live_end = 0;
        while (blocks_next(heap, &block)) {
            if (blocks_state(heap, block.start) != STATE_LIVE) continue;
            count_hole(&holes, extent_of(live_end, block.start));
            live_end = block.end;
        }
        count_hole(&holes, extent_of(live_end, block.end));
    }
    return holes;
}

#endif
