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
#include "system.c"

/* call stacks */
#include "binaries.c"
#include "callers.c"
#include "frames.c"

/* their names, and printing */
#include "addr2line.c"
#include "names.c"
#include "print.c"
#include "suppressions.c"
#include "symtab.c"

/* the search for leaks */
#include "census.c"
#include "leaks.c"
#include "marks.c"
#include "owners.c"
#include "roots.c"
#include "runtime.c"
#include "stacks.c"
#include "threads.c"

/* NOLINTEND(bugprone-suspicious-include) */
