/* Delivers a report: to the client's handler, or else in print. The caller does not hold the lock. */
#ifndef MYMALLOC_REPORT_H
#define MYMALLOC_REPORT_H

#include "../../mymalloc.h"
#include "../heap/heap.h"
#include "../platform/os.h"
#include "site_totals.h"
#include "text.h"

#define REPORT_NOTHING ((enum mymalloc_error_kind)0)

/* Zeroes a report, and sets its kind. */
INTERNAL void report_begin(struct mymalloc_error *error, enum mymalloc_error_kind kind);

/* Counts a misuse against `heap`, gives the report its place, and delivers it. A fault that no call of
 * the client's found, as at exit, has no place, and is put down to the line that allocated the block. */
INTERNAL void report_send(struct mymalloc_heap *heap, struct mymalloc_error *error,
                          struct call_site site);

/* Its two halves. The first wants the heap kept still, and returns the handler for the second. In
 * firmware neither takes the lock. */
typedef void report_handler(const struct mymalloc_error *error);
INTERNAL report_handler *report_prepare(struct mymalloc_heap *heap, struct mymalloc_error *error,
                                        struct call_site site);
INTERNAL void report_deliver(const struct mymalloc_error *error, report_handler *handler);

#if MYMALLOC_HOSTED

/* Whether this process has had a misuse or a leak, for exitcode=. It needs no lock. */
INTERNAL bool report_was_at_fault(void);
INTERNAL void report_note_fault(void);

/* For the child of a fork: none of the reports so far were its own. */
INTERNAL void report_forget(void);

/* Says that the process is dying of a signal, which abort=1 must then leave alone. False if the client
 * has a handler for reports, which was not written to be called at such a time. */
INTERNAL bool report_begin_last_words(void);

/* Prints stats=1's table. */
INTERNAL void report_stats(const struct mymalloc_stats *stats, size_t heap_size, bool has_banks);

/* ---- Maps. `failure` is the request that has just failed, or NULL. ---- */

typedef struct mymalloc_stats stats_taker(void);

/* As mymalloc_map. */
INTERNAL int report_draw_heap(const char *path, walker *walk, stats_taker *stats,
                              const struct mymalloc_error *failure);

/* The heap that map= draws, and the drawing of it, which only the first call does. */
INTERNAL void report_set_heap(walker *walk, stats_taker *stats);
INTERNAL void report_draw_map_once(const struct mymalloc_error *failure);

#endif

/* Prints reports. One that keeps coming is counted instead. The caller does not hold the lock. */

#if MYMALLOC_HOSTED

enum { LONGEST_REPORT = 8192 };

/* Prints a report, or if `count` is not 0 says that it has come that many times in all. */
typedef void report_printer(const struct mymalloc_error *error, size_t count);

/* The line that stands for the copies of a report that were not printed. */
INTERNAL void repeats_put_count(struct text *text, const struct mymalloc_error *error,
                                size_t count);

/* What that line has after the report's own words. */
INTERNAL void repeats_put_times(struct text *text, size_t count);

/* The usual printer. A tool may set another, before the first report. */
INTERNAL void repeats_print_plainly(const struct mymalloc_error *error, size_t count);
INTERNAL void repeats_set_printer(report_printer *printer);

/* Prints a report, unless it has come five times already. */
INTERNAL void repeats_print(const struct mymalloc_error *error);

/* Says how often each of those came in all, and forgets them. */
INTERNAL void repeats_print_counts(void);
INTERNAL void repeats_forget(void);

#endif

#endif
