/* The pool by itself: cc -Ipool client.c pool/malloc.c */
#define MYMALLOC_JOINED
#include "../src/platform/features.h"

#undef MYMALLOC_NO_POOL /* that flag leaves the pool out of mymalloc.c, not out of here */

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "../src/pool/alone.c"

#include "../src/engine/bounds.c"
#include "../src/engine/index.c"
#include "../src/header/header.c"
#include "../src/map/canvas.c"
#include "../src/map/captions.c"
#include "../src/map/map.c"
#include "../src/map/map_svg.c"
#include "../src/map/map_text.c"
#include "../src/map/picture.c"
#include "../src/map/site_totals.c"
#include "../src/platform/file.c"
#include "../src/platform/file_names.c"
#include "../src/platform/place.c"
#include "../src/pool/pool.c"
/* NOLINTEND(bugprone-suspicious-include) */
