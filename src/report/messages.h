/* The words of every report. */
#ifndef MYMALLOC_WORDING_H
#define MYMALLOC_WORDING_H

#include "../../mymalloc.h"
#include "text.h"

/* The first line, without its newline. */
INTERNAL void message_put_headline(struct text *text, const struct mymalloc_error *error);

/* The first line and its notes. */
INTERNAL void message_put_report(struct text *text, const struct mymalloc_error *error);

/* Says where an owned heap lies, so that a plain free of one of its blocks can be given the cure. The
 * caller holds the lock. */
INTERNAL void message_expect_owned(const void *memory, size_t size);

/* stats=1's table. `remark` follows heap_needed. */
INTERNAL void message_put_stats(struct text *text, const struct mymalloc_stats *stats,
                                size_t heap_size, const char *remark);

#endif
