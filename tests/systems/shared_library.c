/* A shared library, or a plugin, with one function, whose name is NAME. */
#include <string.h>

#ifndef NAME
#define NAME make
#endif

char *NAME(char *earlier);

/* Frees a block from another part of the process, and returns one of its own. */
char *NAME(char *earlier)
{
    free(earlier);
    char *block = malloc(10);
    free(strdup("by a linker name, too"));
    return block;
}
