/* This process: its standard error, its children, and the options that apply to it. */
#ifndef MYMALLOC_RUN_PROCESS_H
#define MYMALLOC_RUN_PROCESS_H

#include "os.h"

#include "../../src/report/options.h"

/* Where this process's reports go, and whether they should say whose they are. */

/* Call it before the program can change its environment, folder or descriptors. Calls after the
 * first do nothing. */
INTERNAL void process_start(void);

/* The folder that mymalloc-run started in, or "" in the programs that its program runs. */
INTERNAL const char *process_folder(void);

/* PATH as it was at the start. */
INTERNAL const char *process_search_path(void);

/* Standard error as it was at the start, or -1. The program may have closed that descriptor and
 * opened a file of its own under its number, and no report must land in that. */
INTERNAL int process_report_descriptor(void);

/* Whether it is, or has had, a child of the program. */
INTERNAL bool process_is_one_of_several(void);

/* As system_run_helper, but the helper doesn't count as one of the program's children. */
INTERNAL bool process_run_unseen(int (*job)(void *), void *argument, struct system_stack *stack);

/* The options that apply to this process. One that only= leaves out has none, and makes no report. */

/* Reads them. Call it once, before the others. */
INTERNAL void scope_start(void);

INTERNAL bool scope_is_checked(void);
INTERNAL const struct options *scope_options(void);

/* Whether heap=, stats=1 or map= is given. Those are about one heap, which every thread then uses. */
INTERNAL bool scope_is_measured(void);

/* The guard option, with its default filled in. */
INTERNAL enum guard scope_guard(void);

#endif
