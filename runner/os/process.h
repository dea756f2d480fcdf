/* This process: its options, where its reports go, and whether it has had one. */
#ifndef MYMALLOC_RUN_PROCESS_H
#define MYMALLOC_RUN_PROCESS_H

#include "os.h"

#include "../../src/tool.h"

/* Reads the options, and notes the environment, working folder and standard error, before the program
 * can change them. Call it once, before the functions below. */
INTERNAL void process_start(void);

/* Call it in the child of a fork. */
INTERNAL void process_after_fork(void);

/* Whether this is the child of a vfork or a bare clone, whose memory may be its parent's. */
INTERNAL bool process_may_share_memory(void);

/* The folder that mymalloc-run started in, or "" in the programs that the first program runs. */
INTERNAL const char *process_folder(void);

/* PATH as it was at the start. */
INTERNAL const char *process_search_path(void);

/* ---- Options ---- */

/* False if only= leaves this program out. It then has no options, and makes no report. */
INTERNAL bool process_is_checked(void);
INTERNAL const struct options *process_options(void);

/* Whether heap=, stats=1 or map= is given. Those are about one heap, which every thread then uses. */
INTERNAL bool process_is_measured(void);

/* The guard option, with its default filled in. */
INTERNAL enum guard process_guard(void);

/* ---- Reports ---- */

/* Records, for exitcode=, that this process has had a report. It takes no lock, and the launcher
 * learns of it at once, so the process may end in any way. */
INTERNAL void process_note_fault(void);
INTERNAL bool process_is_at_fault(void);

/* Whether this process is, or has had, a child of the program. Its reports then name it. */
INTERNAL bool process_is_one_of_several(void);

/* Calls system_run_helper, without counting the helper as one of the program's children. */
INTERNAL bool process_run_unseen(int (*job)(void *), void *argument, struct system_stack *stack);

#endif
