/* Stripping the newline from a line that is empty writes before the block.
 *
 *     underrun.c:16: mymalloc: underrun: a write went before the start of a block of 40 bytes
 *     underrun.c:12: note: allocated here
 *     underrun.c:16: note: found at this call, but the write was made earlier; access checks (MYMALLOC_CHECK_ACCESS) will name its line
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
