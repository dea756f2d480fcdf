/* With the header, these calls have no macro. Each leak must be reported with its own call's address. */
#define _GNU_SOURCE
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void *volatile sink;

int main(int count, char **words)
{
    void *(*volatile by_pointer)(size_t) = malloc;
    char *text = NULL, *line = NULL;
    void *block = NULL;
    size_t size = 0;
    FILE *stream = fmemopen(words[0], 2, "r");

    sink = by_pointer(1);                             /* leaks */
    sink = by_pointer(1);                             /* leaks */
    sink = strdup(words[0]);                          /* leaks */
    sink = strndup(words[0], 2);                      /* leaks */
    sink = memalign(32, 1);                           /* leaks */
    sink = reallocarray(NULL, 2, 3);                  /* leaks */
    sink = getcwd(NULL, 0);                           /* leaks */
    sink = realpath(".", NULL);                       /* leaks */
    if (posix_memalign(&block, 32, 1) != 0) return 1; /* leaks */
    if (asprintf(&text, "%d", count) != 1) return 1;  /* leaks */
    if (getline(&line, &size, stream) != 2) return 1; /* leaks */
    return fclose(stream);
}
