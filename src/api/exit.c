/* What happens when the process forks, crashes or exits: the last check, leaks, statistics, the map and
 * the exit code. Firmware does none of this, and a tool does its own. */
#include "api.h"

#include "../heap/heap.h"
#include "../platform/lock.h"
#include "../platform/os.h"
#include "../report/options_in_force.h"
#include "../report/report.h"

/* ---- fork ---- */

#if MYMALLOC_POSIX && defined(__GNUC__)
#include <pthread.h>

/* The child answers only for what it does itself. Keeping whole call sites writes to no block, so
 * the child goes on sharing the heap's pages with its parent. */
static void forget_parent(void)
{
    sanitizer_look_away();
    if (allocator_is_started() && !sites_keep_sites(allocator_heap()))
        blocks_keep_all(allocator_heap());
    sanitizer_look_again();
    report_forget();
}

/* Registers the handler early: musl allocates for it, and MYMALLOC_REPLACE keeps start-up's blocks. */
__attribute__((constructor(101))) static void watch_forks(void)
{
    (void)pthread_atfork(NULL, NULL, forget_parent);
}
#endif

/* ---- The end ---- */

/* If a signal came in the middle of one of our calls, the heap is half changed, and nothing true can be
 * said of it. */
static void check_for_the_last_time(void)
{
    if (lock_is_inside()) return;
    (void)mymalloc_check();
    repeats_print_counts();
}

static void check_after_crash(void)
{
    if (report_begin_last_words()) check_for_the_last_time();
}

static void print_stats(void)
{
    const struct mymalloc_heap *heap = allocator_heap();
    const struct mymalloc_stats stats = mymalloc_stats();
    report_stats(&stats, banks_total(heap) + MAGIC_SIZE, banks_next(heap) != NULL);
}

static void finish(void)
{
    check_for_the_last_time();
    crash_stop_watching(); /* this may be dlclose */
    if (!lock_is_inside()) {
        if (settings()->leaks != LEAKS_NONE) (void)inspect_report_leaks(false);
        if (settings()->stats) print_stats();
        report_draw_map_once(NULL);
    }
    if (settings()->exitcode != 0 && report_was_at_fault()) {
        (void)fflush(NULL); /* exit may not be called twice, and _Exit doesn't flush */
        _Exit((int)settings()->exitcode);
    }
}

void allocator_has_started(void)
{
    report_set_heap(mymalloc_walk, mymalloc_stats);
    if (!HAS_USER_LOCK) crash_watch(check_after_crash); /* the crash may come with that lock held */
    if (!HAS_ATTRIBUTES) (void)atexit(finish);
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
    if ((MYMALLOC_REPLACE || module_is_program()) && atexit(finish) == 0) return;
#endif
    /* The loader resolves this name to the first copy of the library that it sees. */
    int (*volatile in_use)(void) = mymalloc_check;
    if (allocator_is_started() || module_has((uintptr_t)in_use)) finish();
}
#endif
