/* The malloc family, under the C library's names: those that glibc's manual asks of a replacement, and
 * C23's two. */
#ifndef MYMALLOC_RUN_FAMILY_H
#define MYMALLOC_RUN_FAMILY_H

#include "range.h"

/* Makes the C library's own table of symbols lead to ours, for whoever looks there first. */
INTERNAL void family_redirect(void);

#endif
