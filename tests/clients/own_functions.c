/* flags: -std=c99 -D_ANSI_SOURCE -D_C99_SOURCE -pedantic-errors */
/* Those two macros ask Apple's headers for ISO C alone, as -std=c99 asks the others. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int calls;

int getline(char line[], int limit)
{
    calls++;
    return snprintf(line, (size_t)limit, "mine");
}

char *strdup(const char *text)
{
    calls++;
    return memcpy(malloc(strlen(text) + 1), text, strlen(text) + 1);
}

static int clone(int value) { return value; }

/* Only glibc's <stdlib.h> is left for the client to include. Others are read with all their names. */
#ifndef __GLIBC__
#define random own_random
#endif
static int random(int limit) { return limit / 2; }

int main(void)
{
    char line[10];
    const int length = getline(line, sizeof line);
    char *copy = strdup(line);
    const int ours = mymalloc_size(copy) == 5;
    free(copy);
    return !ours || length != 4 || calls != 2 || random(1) || clone(0);
}
