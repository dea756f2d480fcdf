/* flags: */
#include "../../mymalloc.h"

#ifndef __APPLE__
#include <malloc.h>
#endif
#include <stdlib.h>
#include <string.h>

int main(void)
{
    char *block = calloc(5, 2);
    const int ours = mymalloc_size(block) == 10;
    free(realloc(block, 20));
    return !ours;
}
