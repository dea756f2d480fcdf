/* What the processor says of a fault. x86-64 and aarch64 are known. */
#ifndef MYMALLOC_RUN_CONTEXT_H
#define MYMALLOC_RUN_CONTEXT_H

#include "range.h"

#include <signal.h>

enum access { ACCESS_UNKNOWN, ACCESS_READ, ACCESS_WRITE, ACCESS_JUMP };

/* For the context of a SIGSEGV or SIGBUS that the processor raised. */
INTERNAL enum access context_access(const ucontext_t *context);

#endif
