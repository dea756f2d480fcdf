/* A copy of a string has no room for its terminator.
 *
 *     overrun.c:15: mymalloc: overrun: a write went past the end of a block of 5 bytes
 *     overrun.c:12: note: allocated here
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
