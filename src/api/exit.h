/* What happens at exit: the last check, leaks, statistics, the map and the exit code. */
#ifndef MYMALLOC_EXIT_H
#define MYMALLOC_EXIT_H

#include "inspect.h"

static bool leak_step(struct call *call)
{
    const struct site_total *site = (const struct site_total *)call->data;
    call->error.kind = MYMALLOC_LEAK;
    call->error.size = site->bytes;
    call->error.blocks = site->blocks;
    return false;
}

INLINE void report_leaks(void)
{
    struct site_totals totals;
    add_up_by_site(mymalloc_walk, &totals);
    for (struct site_total *site = totals.sites; site < totals.sites + totals.count; site++)
        run(leak_step, &main_heap, site, 0, 0, site->file, site->line);
}

INLINE void print_stats(void)
{
    const struct mymalloc_stats stats = mymalloc_stats();
    emit(stderr, "mymalloc: statistics for a heap of %zu bytes\n",
         main_heap.arena.limit + MAGIC_SIZE);
    emit(stderr, "  live_blocks   %zu\n  live_bytes    %zu\n", stats.live_blocks, stats.live_bytes);
    if (!MYMALLOC_LEAN) emit(stderr, "  peak_bytes    %zu\n", stats.peak_bytes);
    emit(stderr, "  free_bytes    %zu\n  largest_free  %zu\n", stats.free_bytes,
         stats.largest_free);
    if (!MYMALLOC_LEAN)
        emit(stderr, "  heap_needed   %zu%s\n", stats.heap_needed,
             stats.failures != 0 ? " (a guess, since requests failed)" : "");
    emit(stderr, "  failures      %zu\n  errors        %zu\n", stats.failures, stats.errors);
}

static void finish(void)
{
    (void)mymalloc_check();
    print_counts();
    if (!options.no_leaks) report_leaks();
    if (options.stats) print_stats();
    draw_map_once(NULL);
    if (options.exitcode != 0 && raise_flag(&misused)) {
        (void)fflush(NULL); /* exit may not be called twice, and _Exit doesn't flush */
        _Exit((int)options.exitcode);
    }
}

#endif
