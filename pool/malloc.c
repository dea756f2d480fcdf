/* The pool by itself: cc -Ipool client.c pool/malloc.c */
#include "../src/platform/features.h"

#undef MYMALLOC_NO_POOL /* that flag leaves the pool out of mymalloc.c, not out of here */

#include "../src/pool/alone.h"
#include "../src/pool/pool.h"
