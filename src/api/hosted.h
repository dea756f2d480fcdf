/* What a hosted build adds to each call: run-time options, printed reports and the map. */
#ifndef MYMALLOC_HOSTED_H
#define MYMALLOC_HOSTED_H

#include "../../mymalloc.h"
#include "myblock.h"

#if MYMALLOC_HOSTED
#include "../report/emit.h"
#include "../report/map.h"
#include "../report/options.h"
#include "../report/print.h"

/* The same alignment in every run lays out over-aligned blocks the same way. */
enum { PAGE = 4096 };

static struct options options; /* written once, by the first call */
static uint64_t requests;      /* counted only for fail_at; under the heap's lock */
static bool misused, mapped;   /* under lock_reports() */

/* Holds the heap= memory by its start, so that leak checkers see it is still wanted. */
static void *volatile heap_memory;

AT_LAST static void finish(void); /* in exit.h */

/* The system hands out large zeroed memory page by page, as it is touched. */
INLINE void lay_out_elsewhere(size_t size)
{
    unsigned char *memory =
        (unsigned char *)libc_calloc(1, table_bytes(size, 0) + PAGE + size + GUARD);
    if (memory == NULL) {
        emit(stderr, "mymalloc: the system has no room for heap=%zu; using %zu bytes\n", size,
             sizeof myblock);
        return;
    }
    struct tables tables = tables_at(heap_memory = memory, size, 0);
    tables.sites = MYMALLOC_LEAN ? NULL : myblock_sites;
    tables.site_count = MYBLOCK_SITES;
    lay_out(&main_heap, aligned_heap(memory + table_bytes(size, 0), PAGE), size, tables);
}

static void print_complaint(const char *line) { (void)fputs(line, stderr); }

/* Reads the options. True if they have given us a heap in place of myblock. */
COLD bool start_hosted(void)
{
    const int saved = errno;
    read_options(&options, print_complaint);
    if (options.help) (void)fputs(options_help, stderr);
    if (!HAS_ATTRIBUTES) (void)atexit(finish);
    if (options.heap != 0) lay_out_elsewhere((size_t)options.heap);
    errno = saved;
    return is_laid_out();
}

HOT bool is_pedantic(void) { return options.pedantic; }
HOT bool counts_requests(void) { return options.fail_at != 0; }
INLINE bool request_is_refused(void) { return counts_requests() && ++requests == options.fail_at; }

/* Sets a flag that lock_reports() guards, and returns what it was. */
INLINE bool raise_flag(bool *flag)
{
    lock_reports();
    const bool was = *flag;
    *flag = true;
    unlock_reports();
    return was;
}

/* `failure` is the request that has just failed, or NULL. */
static int draw_heap(const char *path, const struct mymalloc_error *failure)
{
    const struct map_subject subject = {"A heap", mymalloc_walk,  MAGIC_SIZE,
                                        HEADER,   mymalloc_stats, failure};
    return draw_map(path, &subject);
}

INLINE void draw_map_once(const struct mymalloc_error *failure)
{
    if (options.map[0] == '\0' || raise_flag(&mapped)) return;
    if (draw_heap(options.map, failure) == 0) return;
    emit(stderr, "mymalloc: can't write the map to %s: %s\n", options.map, strerror(errno));
}

/* Delivers a report. The map comes first, since the handler may change the heap or not return. */
COLD void deliver(const struct mymalloc_error *error,
                  void (*handler)(const struct mymalloc_error *))
{
    const int saved = errno;
    const bool misuse = error->kind >= MYMALLOC_DOUBLE_FREE;
    if (misuse || error->kind == MYMALLOC_LEAK) raise_flag(&misused);
    if (handler == NULL) print_report(error);
    if (error->kind <= MYMALLOC_FAIL_AT && error->heap == NULL) draw_map_once(error);
    if (handler != NULL) handler(error);
    if (misuse && options.abort) {
        (void)fflush(NULL);
        abort();
    }
    errno = saved;
}

#else

HOT bool start_hosted(void) { return false; }
HOT bool is_pedantic(void) { return false; }
HOT bool counts_requests(void) { return false; }
HOT bool request_is_refused(void) { return false; }

INLINE void deliver(const struct mymalloc_error *error,
                    void (*handler)(const struct mymalloc_error *))
{
    if (handler != NULL) handler(error);
}

#endif
#endif
