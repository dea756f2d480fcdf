/* An ISO C program that uses some of POSIX's names for itself. It leaks a block. */
#include <stdlib.h>

#define OWN(name)    \
    void name(void); \
    void name(void) { abort(); }

OWN(open)
OWN(close)
OWN(read)
OWN(write)
OWN(access)
OWN(fileno)
OWN(stat)
OWN(clone)

static void *volatile block;

int main(void)
{
    block = malloc(5);
    block = NULL;
    return 0;
}
