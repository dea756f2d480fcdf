/* Half the heap is free, in small holes. Run it with MYMALLOC_OPTIONS=map=- to see them.
 *
 *     fragmentation.c:19: mymalloc: insufficient memory for 600 bytes: 2203 free, largest hole 491
 *     fragmentation.c:19: note: the heap is fragmented
 *     fragmentation.c:19: note: for a larger heap, run with MYMALLOC_OPTIONS=heap=SIZE
 */
#include <stdlib.h>

int main(void)
{
    char *buffers[9], *names[9], *records[9];
    for (size_t i = 0; i < 9; i++) {
        buffers[i] = malloc(60 + 30 * i);
        names[i] = malloc(20 + 5 * i);
        records[i] = malloc(150);
    }
    for (size_t i = 0; i < 9; i++) free(buffers[i]);

    free(malloc(600));

    for (size_t i = 0; i < 9; i++) {
        free(names[i]);
        free(records[i]);
    }
    return 0;
}
