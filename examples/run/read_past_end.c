/* A loop goes one step too far.
 *
 *     read_past_end.c:11: mymalloc: overrun: a read at offset 32 of a block of 32 bytes, 0 bytes past its end, in main
 *     read_past_end.c:10: note: allocated here, in main
 */
#include <stdlib.h>

int main(void)
{
    int *marks = calloc(8, sizeof *marks), sum = 0;
    for (int i = 0; i <= 8; i++) sum += marks[i];
    free(marks);
    return sum;
}
