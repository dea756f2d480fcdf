/* Two owners free the same block.
 *
 *     double_free.c:15: mymalloc: double free of 0x55d0c0a4e010
 *     double_free.c:11: note: allocated here
 *     double_free.c:14: note: freed here
 */
#include <stdlib.h>

int main(void)
{
    int *scores = malloc(4 * sizeof *scores);
    int *backup = scores;

    free(scores);
    free(backup);
    return 0;
}
