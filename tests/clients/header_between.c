/* flags: */
#include <stdio.h>

#include "../../mymalloc.h"

/* After another of the C library's headers, ours brings all of <stdlib.h>. */
int main(void)
{
    div_t *result = malloc(sizeof *result);
    *result = div(7, 2);
    const int right = result->rem == 1 && mymalloc_size(result) == sizeof *result;
    free(result);
    return !right;
}
