/* The project's shared library. */
#include <stdlib.h>

char *make_text(size_t size);
char *make_text(size_t size) { return calloc(size, 1); }
