/* The header of an allocator as a student might write it, for memgrind to be built beside. */
#include <stddef.h>

void *mymalloc(size_t size, char *file, int line);
void myfree(void *block, char *file, int line);

#ifndef NO_MACROS
#define malloc(size) mymalloc(size, __FILE__, __LINE__)
#define free(block) myfree(block, __FILE__, __LINE__)
#endif
