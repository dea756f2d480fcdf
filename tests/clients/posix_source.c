/* flags: */
/* needs POSIX */
#define _POSIX_C_SOURCE 200112L
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* glibc must keep out of the names that this mode leaves to the program. */
#ifndef __GLIBC__
#define qsort_r own_qsort_r
#define uint own_uint
#endif
typedef unsigned char uint;
static uint qsort_r(uint value) { return value; }

int main(void)
{
    char text[100];
    void *block = NULL;
    const int status = strerror_r(ENOMEM, text, sizeof text); /* POSIX's, not GNU's */
    const int ours = posix_memalign(&block, 32, 10) == 0 && mymalloc_size(block) == 10;
    free(block);
    return status != 0 || !ours || qsort_r(0);
}
