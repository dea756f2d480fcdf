/* Bugs in blocks that are never read, which an optimiser would like to drop. It is C and C++.
 * Each comment holds the words of its report, for suites/optimisers.sh. */
#include <stdlib.h>
#include <string.h>

#include "../../mymalloc.h"

/* NOLINTBEGIN */
int main(void)
{
    char *twice = (char *)malloc(8);
    free(twice);
    free(twice); /* reports: double free */

    char *moved = (char *)calloc(4, 10);
    free(moved + 10); /* reports: 10 bytes inside a block of 40 bytes */
    free(moved);

    char *word = (char *)malloc(5);
#if defined(_FORTIFY_SOURCE) && _FORTIFY_SOURCE > 0
    word[5] = '\0'; /* the C library would stop a strcpy before we saw it */
#else
    strcpy(word, "hello");
#endif
    free(word); /* reports: end of a block of 5 bytes */

    char *lost = (char *)malloc(9); /* reports: leak of 9 bytes */
    lost[0] = 1;
    lost = (char *)calloc(1, 11); /* reports: leak of 11 bytes */
    lost[0] = 1;
    lost = (char *)malloc(1);
    lost = (char *)realloc(lost, 13); /* reports: leak of 13 bytes */
    lost[0] = 1;
    lost = (char *)aligned_alloc(16, 32); /* reports: leak of 32 bytes */
    lost[0] = 1;
    return 0;
}
/* NOLINTEND */
