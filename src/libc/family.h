/* The malloc family, under the linker names that src/redirect/symbols.h gives it.
 *
 * These are reached through function pointers, or by calls that have no macro, so in a report the
 * function's name stands in for the caller's line.
 */
#ifndef MYMALLOC_FAMILY_H
#define MYMALLOC_FAMILY_H

#include "asprintf.h"
#include "relatives.h"
#include "standard.h"

#if MYMALLOC_POSIX || (MYMALLOC_HOSTED && defined(__MINGW32__))
#include "aliases.h"
#include "posix.h"
#endif

#endif
