/* A shared library for processes.c. With KEEPS_A_BLOCK it has a block from start to finish. */
#include "../../mymalloc.h"

#include <stdio.h>

void *make(void);
void drop(void *block);

void *make(void) { return malloc(24); }

#line 1 "only_frees.c"
void drop(void *block) { free(block); }

#ifdef KEEPS_A_BLOCK
static void *table;

__attribute__((constructor)) static void open_table(void) { table = malloc(10); }

__attribute__((destructor)) static void close_table(void)
{
    free(table);
    (void)puts("closed");
}
#endif
