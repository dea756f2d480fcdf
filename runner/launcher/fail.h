/* How the launcher gives up. The statuses are those of env and timeout. */
#ifndef MYMALLOC_RUN_FAIL_H
#define MYMALLOC_RUN_FAIL_H

#include "../supported.h"

#include "../../src/platform/compiler.h"

enum fail_status { LAUNCHER_FAILED = 125, CANNOT_RUN = 126, NOT_FOUND = 127 };

/* Prints "mymalloc-run: " and the line, and exits. */
__attribute__((noreturn)) FORMATS(2, 3) INTERNAL
    void fail(enum fail_status status, const char *format, ...);

/* Says why, by errno, the system would not run a program. */
__attribute__((noreturn)) INTERNAL void fail_to_run(const char *path);

/* Says why a program would run unchecked. */
__attribute__((noreturn)) INTERNAL void fail_to_check(const char *path, const char *reason);

#endif
