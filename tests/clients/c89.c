/* flags: -std=c89 -pedantic-errors */
#include <stdlib.h>
#include <string.h>

#ifndef __APPLE__
#include <malloc.h>
#endif

#define lib_malloc malloc

struct counter {
    int free;
};

int main(void)
{
    struct counter *counter = (struct counter *)lib_malloc(sizeof *counter);
    const int ours = mymalloc_size(counter) == sizeof *counter;
    counter->free = 1;
    free(realloc(counter, 100));
    return !ours;
}
