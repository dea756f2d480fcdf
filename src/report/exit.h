/* What happens when the process forks, and when it exits: the last check, leaks, statistics, the map
 * and the exit code. */
#ifndef MYMALLOC_EXIT_H
#define MYMALLOC_EXIT_H

#include "../heap/testing.h"
#include "../platform/last.h"

/* ---- fork ---- */

#if MYMALLOC_POSIX && defined(__GNUC__)
#include <pthread.h>

/* The child answers only for what it does itself. Keeping whole call sites writes to no block, so
 * the child goes on sharing the heap's pages with its parent. */
static void forget_parent(void)
{
    BEGIN_HIDDEN();
    for (size_t slot = 1; !MYMALLOC_LEAN && slot <= MAIN_LINES; slot++) {
        struct site *site = &main_sites[slot];
        if (site->blocks != 0 && site->line >= 0) site->line = ~site->line;
    }
    if (MYMALLOC_LEAN || main_sites[UNKNOWN_SLOT].blocks != 0) keep_every_block();
    memset(repeats, 0, sizeof repeats);
    was_at_fault = false;
    END_HIDDEN();
}

/* Early, since musl allocates for this, and as the real malloc we keep what start-up has allocated. */
__attribute__((constructor(101))) static void watch_forks(void)
{
    (void)pthread_atfork(NULL, NULL, forget_parent);
}
#endif

/* ---- exit ---- */

static inline void put_statistic(struct text *text, const char *name, size_t value,
                                 const char *remark)
{
    put(text, "  ");
    put(text, name);
    put(text, &"              "[strlen(name)]);
    put_number(text, value, 10);
    put(text, remark);
    put(text, "\n");
}

static inline void print_stats(void)
{
    const struct mymalloc_stats stats = stats_of(&main_heap);
    char buffer[512];
    struct text text = {buffer, sizeof buffer, 0};
    put(&text, "mymalloc: statistics for a heap of ");
    put_count(&text, total_limit(&main_heap) + MAGIC_SIZE, " byte");
    put(&text, "\n");
    put_statistic(&text, "live_blocks", stats.live_blocks, "");
    put_statistic(&text, "live_bytes", stats.live_bytes, "");
    if (!MYMALLOC_LEAN) put_statistic(&text, "peak_bytes", stats.peak_bytes, "");
    put_statistic(&text, "free_bytes", stats.free_bytes, "");
    if (!MYMALLOC_LEAN) put_statistic(&text, "least_free", stats.least_free, "");
    put_statistic(&text, "largest_free", stats.largest_free, "");
    if (!MYMALLOC_LEAN)
        put_statistic(&text, "heap_needed", stats.heap_needed,
                      stats.failures != 0 ? " (a guess, since requests failed)"
                      : is_debugging()    ? " (too high, since debug=1 holds blocks back)"
                      : MYMALLOC_BEST_FIT || banks != NULL ? " (an estimate)"
                                                           : "");
    put_statistic(&text, "requests", stats.requests, "");
    put_statistic(&text, "failures", stats.failures, "");
    put_statistic(&text, "errors", stats.errors, "");
    flush_standard_error();
    write_report_text(buffer);
    HOOK_STATS();
}

/* If a signal handler calls exit in the middle of one of our calls, the heap is half changed, and
 * nothing true can be said of it. */
static void finish(void)
{
    if (calls_under_way == 0) {
        (void)check_of(&main_heap);
        print_all_counts();
        if (!options.no_leaks) (void)HOOK_LEAKS();
        if (options.stats) print_stats();
        draw_map_once(NULL);
    }
    if (options.exitcode != 0 &&
        (calls_under_way == 0 ? raise_flag(&was_at_fault) : was_at_fault)) {
        (void)fflush(NULL); /* exit may not be called twice, and _Exit doesn't flush */
        _Exit((int)options.exitcode);
    }
}

#ifdef RUN_LAST
RUN_LAST(finish)
#else
/* A program's destructors run before those of its shared libraries, but glibc still calls an exit
 * handler that one of them registers, and does so last. A shared library must not register one, since
 * this may be dlclose; nor speak if the process uses another copy of us. */
AT_LAST static void finish_last(void)
{
#ifdef __GLIBC__
    if ((MYMALLOC_REPLACE || is_the_program()) && atexit(finish) == 0) return;
#endif
    if (is_started() || !is_shared_library()) finish();
}
#endif

#endif
