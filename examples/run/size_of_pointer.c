/* A block gets the size of the pointer, and not of what it points to.
 *
 *     size_of_pointer.c:16: mymalloc: overrun: a write at offset 40 of a block of 8 bytes, 32 bytes past its end, in main
 *     size_of_pointer.c:15: note: allocated here, in main
 */
#include <stdlib.h>

struct student {
    char name[40];
    int year;
};

int main(void)
{
    struct student *student = malloc(sizeof student);
    student->year = 2;
    free(student);
    return 0;
}
