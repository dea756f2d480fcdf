/* The options that apply to this process. One that only= leaves out has none, and makes no report. */
#ifndef MYMALLOC_RUN_SCOPE_H
#define MYMALLOC_RUN_SCOPE_H

#include "range.h"

#include "../../src/options/options.h"

/* Reads them. Call it once, before the others. */
INTERNAL void scope_start(void);

INTERNAL bool scope_is_judged(void);
INTERNAL const struct options *scope_options(void);

/* Whether heap=, stats=1 or map= is given. Those are about one heap, which every thread then uses. */
INTERNAL bool scope_is_measured(void);

/* The guard option, with its default filled in. */
INTERNAL enum guard scope_guard(void);

#endif
