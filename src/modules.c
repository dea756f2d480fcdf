/* The list of the library's source files, which mymalloc.c ends with. Each folder uses only those above it. */
/* NOLINTBEGIN(bugprone-suspicious-include) */

/* platform: the compiler, the system, the lock and the build flags */
#include "platform/call_site.c"
#include "platform/lock.c"
#include "platform/sanitizer.c"
#if MYMALLOC_HOSTED
#include "platform/os.c"
#include "platform/output.c"
#endif

/* heap: one heap, with no lock and no output */
#include "heap/diagnose.c"
#include "heap/heap.c"
#include "heap/index.c"
#include "heap/init.c"
#include "heap/iterate.c"
#include "heap/max_tree.c"
#include "heap/padding.c"
#include "heap/quarantine.c"
#include "heap/quick.c"
#include "heap/repair.c"
#include "heap/sites.c"
#include "heap/walk.c"

/* report: the options, the words of reports, maps and the trace */
#include "report/messages.c"
#include "report/report.c"
#include "report/site_totals.c"
#include "report/text.c"
#if MYMALLOC_HOSTED
#include "report/map.c"
#include "report/map_svg.c"
#include "report/options.c"
#include "report/options_in_force.c"
#include "report/trace.c"
#endif

/* api: the rest of mymalloc.h */
#include "api/heaps.c"
#include "api/inspect.c"
#include "api/realloc.c"
#include "api/slow_path.c"
#include "api/start.c"
#if MYMALLOC_HOSTED
#include "api/pool_pedantic.c"
#endif
#if MYMALLOC_HOSTED && !MYMALLOC_TOOL
#include "api/exit.c"
#endif
#if MYMALLOC_HOSTED && !MYMALLOC_NO_POOL
#include "api/pool.c"
#endif

/* for a port: an RTOS's heap functions */
#include "port.c"

/* libc: the C library's malloc family. A tool includes family.c itself. */
#if !MYMALLOC_TOOL
#include "libc/family.c"
#include "libc/posix.c"
#endif
#if MYMALLOC_REPLACE && !MYMALLOC_TOOL
#include "libc/replace.c"
#endif

/* access: every read and write checked */
#include "access/access.c"
#include "access/strings.c"

/* NOLINTEND(bugprone-suspicious-include) */
