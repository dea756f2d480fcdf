#include "testing.h"

#include "../faults/faults.h"
#include "../heap/banks.h"
#include "../heap/blocks.h"
#include "../heap/heap.h"
#include "../heap/setup.h"
#include "../map/site_totals.h"
#include "../platform/locking.h"
#include "../report/report.h"
#include "inspect.h"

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
    if (heap_prove(holder, call->pointer, &block)) {
        blocks_keep(holder, block.extent.start);
        return false;
    }
    const bool again = faults_explain_pointer(holder, allocator_history(), call->pointer, error);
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
        report_send(allocator_heap(), &error, place_of(site->file, site->line));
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
        setup_empty(heap);
    history_clear(allocator_history());
    allocator_fail_at(0);
    UNLOCK();
}
