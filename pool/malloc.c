/* The pool by itself: cc -Ipool client.c pool/malloc.c */
#define MYMALLOC_JOINED
#include "../src/platform/features.h"

#undef MYMALLOC_NO_POOL /* that flag leaves the pool out of mymalloc.c, not out of here */

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "../src/api/pool_alone.c"

#include "../src/api/pool.c"
#include "../src/heap/max_tree.c"
#include "../src/platform/call_site.c"
#include "../src/report/map.c"
#include "../src/report/map_svg.c"
#include "../src/report/site_totals.c"
/* NOLINTEND(bugprone-suspicious-include) */
