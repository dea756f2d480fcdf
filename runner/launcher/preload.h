/* Tells the loader to put our library in front of the C library. */
#ifndef MYMALLOC_RUN_PRELOAD_H
#define MYMALLOC_RUN_PRELOAD_H

#include "../supported.h"

#include "../../src/platform/compiler.h"

/* Finds the library, and sets the variables. */
INTERNAL void preload_library(void);

/* A loader that can't load the library goes on without it. So this asks the program's own loader
 * for a trial, which runs none of its code, and fails if that goes wrong. `name` is for messages. */
INTERNAL void preload_try(const char *loader, const char *real_path, const char *name);

/* Sets a variable for the library to read. */
INTERNAL void preload_set_variable(const char *name, const char *value);

#endif
