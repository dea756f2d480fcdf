/* Stripping the newline from a line that is empty writes before the block.
 *
 *     underrun.c:15: mymalloc: underrun: a write went before the start of a block of 40 bytes
 *     underrun.c:11: note: allocated here
 */
#include <stdlib.h>
#include <string.h>

int main(void)
{
    char *line = calloc(1, 40);

    line[strlen(line) - 1] = '\0';

    free(line);
    return 0;
}
