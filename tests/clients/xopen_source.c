/* flags: -std=c99 */
/* needs POSIX */
#define _XOPEN_SOURCE 600
#define _FILE_OFFSET_BITS 64
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

int main(int argc, char **argv)
{
    char *copy = strdup(argv[argc - 1]);
    const int ours = mymalloc_size(copy) == strlen(copy) + 1;
    free(copy);
    return !ours || sizeof(off_t) != 8 || setenv("A", "b", 1) != 0;
}
