/* Refuses a program that was built with a sanitizer that has a malloc of its own. */
#ifndef MYMALLOC_RUN_SANITIZERS_H
#define MYMALLOC_RUN_SANITIZERS_H

#include "../supported.h"

#include "../../src/platform/compiler.h"

/* By its symbols, which show one that is linked in too. */
INTERNAL void sanitizers_check_program(const char *path);

/* By a library that it needs, as the loader names that. */
INTERNAL void sanitizers_check_library(const char *path, const char *library);

#endif
