/* Where a tool that includes mymalloc.c can attach, as mymalloc-run does. It defines any of these
 * first. A tool may give `line` a meaning of its own, such as the number of a call stack. */
#ifndef MYMALLOC_HOOKS_H
#define MYMALLOC_HOOKS_H

/* Sets defaults in a struct options, before MYMALLOC_OPTIONS is read. */
#ifndef HOOK_DEFAULTS
#define HOOK_DEFAULTS(options) ((void)0)
#endif

/* The line to put in the table of call sites for a new block, and the way back from that line to
 * the real one. Both run with the lock held. */
#ifndef HOOK_KEEP_SITE
#define HOOK_KEEP_SITE(payload, line) (line)
#define HOOK_RECALL_SITE(payload, line) (line)
#endif

/* Prints a report, or if `count` is not 0 says that it has come that many times in all. */
#ifndef HOOK_PRINT
#define HOOK_PRINT(error, count) print_report(error, count)
#endif

/* The file descriptor that takes the place of standard error; -1 for none. */
#ifndef HOOK_REPORT_FD
#define HOOK_REPORT_FD standard_error()
#endif

/* At exit: the leak report, and more lines for stats=1. */
#ifndef HOOK_LEAKS
#define HOOK_LEAKS() report_leaks(false)
#endif
#ifndef HOOK_STATS
#define HOOK_STATS() ((void)0)
#endif

/* What the map walks the heap with. */
#ifndef HOOK_WALK
#define HOOK_WALK mymalloc_walk
#endif

#endif
