/* The list of the library's modules, which mymalloc.c ends with. Each folder uses only those above it. */
/* NOLINTBEGIN(bugprone-suspicious-include) */

/* platform: the compiler, the system, the lock and the build flags */
#include "platform/crash.c"
#include "platform/file.c"
#include "platform/file_names.c"
#include "platform/host.c"
#include "platform/locking.c"
#include "platform/module.c"
#include "platform/place.c"
#include "platform/sanitizer.c"

/* header: the three bytes */
#include "header/header.c"

/* engine: where the runs are */
#include "engine/bounds.c"
#include "engine/engine_index.c"
#include "engine/engine_walk.c"
#include "engine/index.c"

/* heap: one heap as an object, with no lock and no output */
#include "heap/banks.c"
#include "heap/blocks.c"
#include "heap/carve.c"
#include "heap/fit.c"
#include "heap/heap.c"
#include "heap/history.c"
#include "heap/ledger.c"
#include "heap/ledger_lean.c"
#include "heap/parity.c"
#include "heap/quick.c"
#include "heap/setup.c"
#include "heap/slack.c"
#include "heap/survey.c"

/* faults: why a call failed, and mending */
#include "faults/damage.c"
#include "faults/faults.c"
#include "faults/faults_short.c"
#include "faults/mend.c"

/* options: what a user types */
#include "options/options.c"
#include "options/syntax.c"
#include "options/values.c"
#include "options/words.c"

/* map: totals by line, and pictures of a heap */
#include "map/canvas.c"
#include "map/captions.c"
#include "map/map.c"
#include "map/map_svg.c"
#include "map/map_text.c"
#include "map/picture.c"
#include "map/site_totals.c"

/* report: the words of reports, and where they go */
#include "report/output.c"
#include "report/repeats.c"
#include "report/report.c"
#include "report/settings.c"
#include "report/text.c"
#include "report/wording.c"

/* start: the first call */
#include "start/start.c"

/* Here stands mymalloc.c, with allocator.h. */

/* front: realloc, further heaps, inspection, test controls, exit */
#include "front/add_memory.c"
#include "front/exit.c"
#include "front/inspect.c"
#include "front/owned.c"
#include "front/resize.c"
#include "front/testing.c"

/* libc: the C library's family */
#include "libc/aliases.c"
#include "libc/asprintf.c"
#include "libc/new.c"
#include "libc/posix.c"
#include "libc/relatives.c"
#include "libc/replace.c"
#include "libc/replace_info.c"
#include "libc/replace_newlib.c"
#include "libc/standard.c"

/* access: every read and write checked */
#include "access/access.c"
#include "access/culprit.c"
#include "access/strings.c"

/* pool: create_pool, my_malloc and my_free */
#include "pool/pedantic.c"
#include "pool/pool.c"

/* NOLINTEND(bugprone-suspicious-include) */
