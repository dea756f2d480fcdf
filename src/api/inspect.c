/* The functions of mymalloc.h that look at a heap, and those for a client's unit tests. mymalloc.h says
 * what each does. A NULL heap has no blocks. */
#include "api.h"

#include "../heap/diagnose.h"
#include "../platform/lock.h"
#include "../report/report.h"
#include "../report/site_totals.h"

/* ---- Statistics ---- */

static struct mymalloc_stats take_stats(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    if (heap == NULL) return stats;
    LOCK();
    allocator_start_for(heap);
    stats = statistics_for_client(heap, allocator_quarantine());
    UNLOCK();
    return stats;
}

struct mymalloc_stats mymalloc_stats(void)
{
    struct mymalloc_stats stats = take_stats(allocator_heap());
    stats.heap_needed += start_lost_bytes();
    return stats;
}

struct mymalloc_stats mymalloc_heap_stats(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = take_stats(heap);
    if (stats.heap_needed != 0 && stats.heap_needed <= LARGEST_HEAP)
        stats.heap_needed = init_memory_for(stats.heap_needed, HEAP_OWNED);
    return stats;
}

void mymalloc_reset_peak(void)
{
    LOCK();
    if (allocator_is_started()) sites_reset_peaks(allocator_heap());
    UNLOCK();
}

/* ---- The check ---- */

/* The lock is dropped for each report, and the audit then goes on from where it was. */
int mymalloc_heap_check(struct mymalloc_heap *heap)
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

int mymalloc_check(void) { return mymalloc_heap_check(allocator_heap()); }

/* ---- One block ---- */

size_t mymalloc_heap_size(struct mymalloc_heap *heap, const void *block)
{
    if (heap == NULL) return 0;
    LOCK();
    const size_t size = blocks_size_at(banks_holding(heap, block), block);
    UNLOCK();
    return size;
}

size_t mymalloc_size(const void *block) { return mymalloc_heap_size(allocator_heap(), block); }

const void *mymalloc_caller(const void *block)
{
    struct call_site origin = site_at(NULL, 0);
    LOCK();
    const struct mymalloc_heap *holder = banks_holding(allocator_heap(), block);
    const size_t start = blocks_find(holder, block);
    if (start != NONE) origin = blocks_origin(holder, start);
    UNLOCK();
    return site_unpack(&origin.file, &origin.line);
}

/* ---- Every block ---- */

static bool walk_on(struct mymalloc_heap *heap, struct mymalloc_block *block, bool hide_kept)
{
    LOCK();
    allocator_start_for(heap);
    const bool has_more = blocks_walk(heap, block, hide_kept);
    UNLOCK();
    return has_more;
}

int mymalloc_heap_walk(struct mymalloc_heap *heap, struct mymalloc_block *block)
{
    if (heap == NULL || block == NULL || !walk_on(heap, block, false)) return 0;
    (void)site_unpack(&block->file, &block->line);
    return 1;
}

int mymalloc_walk(struct mymalloc_block *block)
{
    return mymalloc_heap_walk(allocator_heap(), block);
}

#if MYMALLOC_HOSTED
int mymalloc_map(const char *path)
{
    return report_draw_heap(path, mymalloc_walk, mymalloc_stats, NULL);
}
#endif

/* ---- For unit tests ---- */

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
    if (block == NULL) return;
    (void)allocator_run(try_keep, allocator_heap(), site_at("mymalloc_keep()", 0), block, 0, NULL);
}

/* Call sites stay packed here, so that leaks are added up by caller. */
static int walk_unless_kept(struct mymalloc_block *block)
{
    return walk_on(allocator_heap(), block, true);
}

/* Blocks are kept before the first report, since a handler may allocate more. */
size_t inspect_report_leaks(bool then_keep)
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

size_t mymalloc_report_leaks(void) { return inspect_report_leaks(true); }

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
