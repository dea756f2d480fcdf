/* Delivers a report: to the client's handler, or else in print. The caller does not hold the lock. */
#ifndef MYMALLOC_REPORT_H
#define MYMALLOC_REPORT_H

#include "../../mymalloc.h"
#include "../heap/heap.h"
#include "../platform/os.h"
#include "site_totals.h"

#define REPORT_NOTHING ((enum mymalloc_error_kind)0)

/* Zeroes a report, and sets its kind. */
INTERNAL void report_begin(struct mymalloc_error *error, enum mymalloc_error_kind kind);

/* Counts a misuse against `heap`, gives the report its call site, and delivers it. A fault that no call
 * found, as at exit, has no site, and is reported at the line that allocated the block. */
INTERNAL void report_send(struct mymalloc_heap *heap, struct mymalloc_error *error,
                          struct call_site site);

/* report_send in two steps. Call report_prepare with the heap locked. Then unlock, and pass its result
 * to report_deliver. In firmware neither takes the lock. */
typedef void report_handler(const struct mymalloc_error *error);
INTERNAL report_handler *report_prepare(struct mymalloc_heap *heap, struct mymalloc_error *error,
                                        struct call_site site);
INTERNAL void report_deliver(const struct mymalloc_error *error, report_handler *handler);

#if MYMALLOC_HOSTED

/* Whether this process has had a misuse or a leak, for exitcode=. It needs no lock. */
INTERNAL bool report_was_at_fault(void);
INTERNAL void report_note_fault(void);

/* Forgets the reports so far. The child of a fork calls it, since they were its parent's. */
INTERNAL void report_forget(void);

/* Says that the process is dying of a signal, which abort=1 must then leave alone. False if the client
 * has a handler for reports, which was not written to be called at such a time. */
INTERNAL bool report_begin_last_words(void);

/* Under abort=1, flushes the program's streams and aborts. */
INTERNAL void report_abort_if_asked(void);

/* Says how often each report came that was not printed every time, and forgets them. */
INTERNAL void repeats_print_counts(void);

/* Prints stats=1's table. */
INTERNAL void report_stats(const struct mymalloc_stats *stats, size_t heap_size, bool has_banks);

/* ---- Maps. `failure` is the request that has just failed, or NULL. ---- */

typedef struct mymalloc_stats stats_taker(void);

/* Draws a heap into a file. Returns 0, or -1 with errno set. */
INTERNAL int report_draw_heap(const char *path, walker *walk, stats_taker *stats,
                              const struct mymalloc_error *failure);

/* Chooses the heap that map= draws. */
INTERNAL void report_set_heap(walker *walk, stats_taker *stats);

/* Draws that heap, if map= is given and this is the first call. */
INTERNAL void report_draw_map_once(const struct mymalloc_error *failure);

#endif

#endif
