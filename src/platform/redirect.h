/* The name that mymalloc.h knows src/redirect/ by. */
#include "../redirect/redirect.h"
