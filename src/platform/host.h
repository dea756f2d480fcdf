/* What we can find out about the process's memory, and how we get more of it. Hosted builds only. */
#ifndef MYMALLOC_HOST_H
#define MYMALLOC_HOST_H

#include "config.h"

#if MYMALLOC_HOSTED

/* A guess, good enough to choose a note by: a global variable, or a local one of a recent caller. */
INTERNAL bool host_seems_a_variable(const void *pointer);

/* Whether a string can be read without a crash. The kernel tries it, as a file's name. */
INTERNAL bool host_can_read(const char *text);

/* Zeroed memory for ever, or NULL. The system backs each page when it is first touched. */
INTERNAL void *host_memory(size_t size);

#endif
#endif
