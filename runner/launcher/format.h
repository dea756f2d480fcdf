/* Makes strings. They are never freed, since the launcher soon becomes the program. */
#ifndef MYMALLOC_RUN_FORMAT_H
#define MYMALLOC_RUN_FORMAT_H

#include "../supported.h"

#include "../../src/platform/compiler.h"

FORMATS(1, 2) INTERNAL char *format_text(const char *format, ...);

#endif
