/* Prints reports. One that keeps coming is counted instead. The caller does not hold the lock. */
#ifndef MYMALLOC_REPEATS_H
#define MYMALLOC_REPEATS_H

#include "../../mymalloc.h"
#include "text.h"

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
