#include "inspect.h"

#include "../faults/damage.h"
#include "../heap/banks.h"
#include "../heap/blocks.h"
#include "../heap/survey.h"
#include "../platform/locking.h"
#include "../platform/place.h"
#include "../report/report.h"

struct mymalloc_stats inspect_stats(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    if (heap == NULL) return stats;
    LOCK();
    allocator_start_for(heap);
    stats = survey_stats(heap, allocator_history());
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
        if (!damage_audit(&audit, allocator_history(), &error) && heap == allocator_heap())
            (void)damage_examine_held(allocator_history(), &error);
        UNLOCK();
        if (error.kind == REPORT_NOTHING) return faults;
        report_send(heap, &error, place_of(NULL, 0));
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
    if (has_more && !is_for_leaks) (void)place_unpack(&block->file, &block->line);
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
    if (allocator_is_started()) ledger_reset_peaks(allocator_heap());
    UNLOCK();
}

#if MYMALLOC_HOSTED
int mymalloc_map(const char *path)
{
    return report_draw_heap(path, mymalloc_walk, mymalloc_stats, NULL);
}
#endif
