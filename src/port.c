/* malloc, free and statistics for a port. port.h says what each promises. */
#include "port.h"

#ifdef MYMALLOC_PORT
#include "api/api.h"
#include "heap/diagnose.h"
#include "platform/lock.h"
#include "report/report.h"

/* ---- Reports ---- */

/* A task's stack is small, so the report that is being made is static. The lock guards it. */
static struct mymalloc_error port_report;

/* A handler runs without the lock, so it is given a copy of the report. */
NOINLINE static void deliver_unlocked(report_handler *handler)
{
    const struct mymalloc_error error = port_report;
    UNLOCK();
    report_deliver(&error, handler);
    LOCK();
}

static void send_port_report(struct call_site site)
{
    if (port_report.kind == REPORT_NOTHING) return;
    report_handler *handler = report_prepare(allocator_heap(), &port_report, site);
    if (handler == MYMALLOC_PORT_HANDLER && port_report.kind <= MYMALLOC_FAIL_AT)
        port_on_failure(&port_report);
    else
        deliver_unlocked(handler);
}

/* ---- malloc and free ---- */

NOINLINE static void *port_slow_malloc(size_t size, size_t alignment, struct call_site site)
{
    struct alignment more;
    struct call call = {allocator_heap(), NULL, site, size, NULL, NULL, false, false};
    if (alignment > GRAIN) call.alignment = heap_alignment(&more, alignment, size);
    allocator_start();
    for (bool again = true; again; call.is_retry = true) {
        port_report.kind = REPORT_NOTHING;
        again = allocator_try_malloc(&call, &port_report);
        send_port_report(site);
    }
    if (call.result == NULL) SET_ERRNO(ENOMEM);
    return call.result;
}

void *port_malloc(size_t size, size_t alignment, struct call_site site)
{
    void *block = alignment <= GRAIN ? allocator_fast_malloc(size, site) : NULL;
    return block != NULL ? block : port_slow_malloc(size, alignment, site);
}

/* Reports why a pointer can't be freed. True if that was damage, which has been repaired. */
NOINLINE static bool report_bad_free(const void *pointer, struct call_site site)
{
    const bool is_repaired = diagnose_pointer(banks_holding(allocator_heap(), pointer),
                                              allocator_quarantine(), pointer, &port_report);
    send_port_report(site);
    return is_repaired;
}

size_t port_free(void *pointer, bool clears_block, struct call_site site)
{
    allocator_start();
    struct mymalloc_heap *holder = banks_holding(allocator_heap(), pointer);
    struct block block;
    while (!quarantine_make_room(allocator_quarantine()) || !heap_validate(holder, pointer, &block))
        if (!report_bad_free(pointer, site)) return NONE;
    if (clears_block) fill_bytes(pointer, 0, block.size);
    allocator_release(holder, allocator_quarantine(), &block, site);
    return block.size;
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
