/* What happens at exit: the last check, leaks, statistics, the map and the exit code. */
#ifndef MYMALLOC_EXIT_H
#define MYMALLOC_EXIT_H

#include "inspect.h"

static bool leak_step(struct call *call)
{
    const struct row *row = (const struct row *)call->data;
    call->error.kind = MYMALLOC_LEAK;
    call->error.size = row->bytes;
    call->error.blocks = row->blocks;
    return false;
}

INLINE void report_leaks(void)
{
    struct tally tally;
    take_tally(mymalloc_walk, &tally);
    for (struct row *row = tally.rows; row < tally.rows + tally.count; row++)
        run(leak_step, &main_heap, row, 0, 0, row->file, row->line);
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
    draw_map_once();
    if (options.exitcode != 0 && raise_flag(&misused)) {
        (void)fflush(NULL); /* exit may not be called twice, and _Exit doesn't flush */
        _Exit((int)options.exitcode);
    }
}

#endif
