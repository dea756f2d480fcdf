/* flags: */
#include <stdlib.h>
#include <string.h>

#ifndef __APPLE__
#include <malloc.h>
#endif

#include "../../mymalloc.h"

int main(int argc, char **argv)
{
    void (*give)(void *) = free;
    char *block = malloc(10), *copy = strdup(argv[argc - 1]);
    const int ours = mymalloc_size(block) == 10 && mymalloc_size(copy) > 0;
    give(block);
    free(copy);
    return !ours;
}
