/* The library that mymalloc-run preloads, so that the program calls our malloc. Each folder below uses
 * only those above it. Nothing here may call malloc, directly or through the C library.
 *
 * How a bad read becomes a report:
 *   1. alloc/guard_pages.c puts a block beside an unreadable page, and makes a freed block unreadable.
 *   2. The read raises SIGSEGV, which arrives at handle_signal in intercept/signal_handler.c.
 *   3. That calls guarded_admit, which finds the block and opens the page so the program can go on;
 *      unwind_signal in stack/, which finds the callers; and report_at in report/, which prints.
 *
 * A bad free is found in alloc/alloc.c. Leaks are found at exit: see leaks/leaks.h.
 */
#define MYMALLOC_JOINED
#include "supported.h"

/* NOLINTBEGIN(bugprone-suspicious-include) */

/* the heaps */
#include "../mymalloc.c"
#include "../src/tool.c"

/* the system, the processor and ELF files */
#include "os/cpu.c"
#include "os/elf.c"
#include "os/os.c"
#include "os/process.c"
#include "os/thread.c"

/* call stacks: finds them, and turns them into lines */
#include "stack/stack_table.c"
#include "stack/symbolize.c"
#include "stack/unwind.c"

/* prints what was found */
#include "report/report.c"

/* places blocks, and checks them: in a heap, or between guard pages */
#include "alloc/address_map.c"
#include "alloc/alloc.c"
#include "alloc/arena.c"
#include "alloc/guard_pages.c"
#include "alloc/sample.c"
#include "alloc/slots.c"
#include "alloc/walk.c"

/* at exit, finds the blocks that can't be reached */
#include "leaks/leak_report.c"
#include "leaks/mark.c"
#include "leaks/roots.c"
#include "leaks/stop_world.c"
#include "leaks/suppressions.c"

/* the ways in: the functions that the program calls, and its signals */
#include "intercept/io.c"
#include "intercept/lifecycle.c"
#include "intercept/malloc.c"
#include "intercept/new_delete.c"
#include "intercept/signal_handler.c"
#include "intercept/signals.c"

/* NOLINTEND(bugprone-suspicious-include) */
