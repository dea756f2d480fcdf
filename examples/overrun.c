/* A copy of a string has no room for its terminator.
 *
 *     overrun.c:16: mymalloc: overrun: a write went past the end of a block of 5 bytes
 *     overrun.c:13: note: allocated here
 *     overrun.c:16: note: found at this call, but the write was made earlier; access checks (MYMALLOC_CHECK_ACCESS) will name its line
 */
#include <stdlib.h>
#include <string.h>

int main(void)
{
    const char *word = "hello";
    char *copy = malloc(strlen(word));

    strcpy(copy, word);
    free(copy);
    return 0;
}
