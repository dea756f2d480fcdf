#include "../heap/diagnose.h"
#include "../heap/heap.h"
#include "../platform/call_site.h"
#include "../platform/lock.h"
#include "../report/report.h"
#include "../report/site_totals.h"
#include "api.h"

struct mymalloc_stats inspect_stats(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    if (heap == NULL) return stats;
    LOCK();
    allocator_start_for(heap);
    stats = statistics_for_client(heap, allocator_quarantine());
    UNLOCK();
    return stats;
}

/* The lock is dropped for each report, and the audit then goes on from where it was. */
int inspect_check(struct mymalloc_heap *heap)
{
    struct audit audit = {heap, 0};
    if (heap == NULL) return 0;
    for (int faults = 0;; faults++) {
        struct mymalloc_error error;
        report_begin(&error, REPORT_NOTHING);
        LOCK();
        allocator_start_for(heap);
        if (!damage_audit(&audit, allocator_quarantine(), &error) && heap == allocator_heap())
            (void)damage_examine_held(allocator_quarantine(), &error);
        UNLOCK();
        if (error.kind == REPORT_NOTHING) return faults;
        report_send(heap, &error, site_at(NULL, 0));
    }
}

size_t inspect_size(struct mymalloc_heap *heap, const void *pointer)
{
    if (heap == NULL) return 0;
    LOCK();
    const size_t size = blocks_size_at(banks_holding(heap, pointer), pointer);
    UNLOCK();
    return size;
}

int inspect_walk(struct mymalloc_heap *heap, struct mymalloc_block *block, bool is_for_leaks)
{
    if (heap == NULL || block == NULL) return 0;
    LOCK();
    allocator_start_for(heap);
    const bool has_more = blocks_walk(heap, block, is_for_leaks);
    UNLOCK();
    if (has_more && !is_for_leaks) (void)site_unpack(&block->file, &block->line);
    return has_more;
}

/* ---- The main heap ---- */

struct mymalloc_stats mymalloc_stats(void) { return inspect_stats(allocator_heap()); }
int mymalloc_check(void) { return inspect_check(allocator_heap()); }
size_t mymalloc_size(const void *block) { return inspect_size(allocator_heap(), block); }

int mymalloc_walk(struct mymalloc_block *block)
{
    return inspect_walk(allocator_heap(), block, false);
}

void mymalloc_reset_peak(void)
{
    LOCK();
    if (allocator_is_started()) sites_reset_peaks(allocator_heap());
    UNLOCK();
}

#if MYMALLOC_HOSTED
int mymalloc_map(const char *path)
{
    return report_draw_heap(path, mymalloc_walk, mymalloc_stats, NULL);
}
#endif

void mymalloc_fail_at(size_t n)
{
    LOCK();
    allocator_start();
    allocator_fail_at(n);
    UNLOCK();
}

static bool try_keep(struct call *call, struct mymalloc_error *error)
{
    struct mymalloc_heap *holder = banks_holding(call->heap, call->pointer);
    struct block block;
    if (heap_validate(holder, call->pointer, &block)) {
        blocks_keep(holder, block.extent.start);
        return false;
    }
    const bool again = diagnose_pointer(holder, allocator_quarantine(), call->pointer, error);
    error->function = "mymalloc_keep";
    return again;
}

void mymalloc_keep(const void *block)
{
    struct call call = {allocator_heap(), {"mymalloc_keep()", 0}, block, 0, 0, NULL, false, false};
    if (block != NULL) allocator_run(try_keep, &call);
}

static int walk_unless_kept(struct mymalloc_block *block)
{
    return inspect_walk(allocator_heap(), block, true);
}

/* Blocks are kept before the first report, since a handler may allocate more. */
size_t testing_report_leaks(bool then_keep)
{
    struct site_totals totals;
    size_t blocks = 0;
    site_totals_add_up(walk_unless_kept, &totals);
    if (then_keep) {
        LOCK();
        blocks_keep_all(allocator_heap());
        UNLOCK();
    }
    for (const struct site_total *site = totals.sites; site < totals.sites + totals.count; site++) {
        struct mymalloc_error error;
        report_begin(&error, MYMALLOC_LEAK);
        error.size = site->bytes;
        error.blocks = site->blocks;
        report_send(allocator_heap(), &error, site_at(site->file, site->line));
        blocks += site->blocks;
    }
    return blocks;
}

size_t mymalloc_report_leaks(void) { return testing_report_leaks(true); }

void mymalloc_reset(void)
{
    LOCK();
    allocator_start();
    for (struct mymalloc_heap *heap = allocator_heap(); heap != NULL; heap = banks_next(heap))
        init_empty(heap);
    quarantine_clear(allocator_quarantine());
    allocator_fail_at(0);
    UNLOCK();
}
