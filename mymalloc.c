/* The whole library, as one translation unit. Each layer uses only those above it in this list.
 *
 *     src/platform/  what depends on the compiler, the C library or a sanitizer;
 *                    src/config.h, beside it, has the build flags
 *     src/engine/    first fit, split, merge and validation, for any block format: start here
 *     src/report/    the words of reports, the options, the map
 *     src/heap/      the 3-byte format (header.h), its index, and what overruns do to it
 *     src/faces/     the pool, and what it shares with jalloc
 *     src/api/       myblock, and the public functions
 */
#include "src/platform/features.h"

#include "mymalloc.h"

#include "src/api/allocate.h"
#include "src/api/inspect.h"
#include "src/api/owned.h"
#include "src/libc/family.h"

#if MYMALLOC_HOSTED
#include "src/api/exit.h"
#include "src/api/pedantic.h"
#endif

#if MYMALLOC_POSIX
#include "src/libc/posix.h"
#endif

#if MYMALLOC_HOSTED && !MYMALLOC_NO_POOL
#include "src/faces/pool.h"
#include "src/faces/pool_map.h"
#endif
