/* The only pointer to a block is used as a cursor, and then freed.
 *
 *     moved_pointer.c:15: mymalloc: free of a pointer 10 bytes inside a block of 64 bytes
 *     moved_pointer.c:11: note: allocated here
 *     moved_pointer.c:11: mymalloc: leak of 64 bytes in 1 block
 */
#include <stdlib.h>

int main(void)
{
    char *cursor = malloc(64);

    for (int i = 0; i < 10; i++) *cursor++ = 'x';

    free(cursor);
    return 0;
}
