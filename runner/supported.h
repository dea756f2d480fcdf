/* Stops the build where mymalloc-run can't work. runner.mk asks it first. */
#ifndef MYMALLOC_RUN_SUPPORTED_H
#define MYMALLOC_RUN_SUPPORTED_H

#include <limits.h> /* any of its headers says whether the C library is glibc */

#if !defined(__linux__) || !defined(__GLIBC__) || !defined(__GNUC__)
#error "mymalloc-run needs Linux, glibc, and gcc or clang"
#endif

/* The launcher's process ID, which is the program's too. Processes with another are descendants. */
#define FIRST_PROCESS_VARIABLE "MYMALLOC_RUN_PID"

#endif
