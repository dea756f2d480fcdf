/* The list of the runner's modules. Each group uses only those above it. */
/* NOLINTBEGIN(bugprone-suspicious-include) */

/* the system and the processor */
#include "machine_aarch64.c"
#include "machine_other.c"
#include "machine_x86_64.c"
#include "mappings.c"
#include "memory.c"
#include "pages.c"
#include "process.c"
#include "sort.c"
#include "spin.c"
#include "system.c"

/* the program, and its signals */
#include "context.c"
#include "program.c"
#include "scope.c"
#include "signals.c"
#include "symbols.c"

/* call stacks */
#include "binaries.c"
#include "callers.c"
#include "frames.c"
#include "shortcut.c"

/* their names, and printing */
#include "addr2line.c"
#include "names.c"
#include "print.c"
#include "suppressions.c"
#include "symtab.c"

/* where blocks lie */
#include "areas.c"
#include "homes.c"
#include "live.c"
#include "origins.c"
#include "paged.c"
#include "regions.c"
#include "sample.c"

/* malloc, free and realloc */
#include "calls.c"
#include "figures.c"
#include "requests.c"
#include "tell.c"

/* the search for leaks */
#include "census.c"
#include "leaks.c"
#include "marks.c"
#include "owners.c"
#include "roots.c"
#include "runtime.c"
#include "stacks.c"
#include "threads.c"

/* what the program calls, and what happens to it */
#include "endings.c"
#include "family.c"
#include "forks.c"
#include "operators.c"
#include "startup.c"
#include "traps.c"

/* NOLINTEND(bugprone-suspicious-include) */
