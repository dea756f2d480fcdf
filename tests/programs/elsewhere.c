/* A second source file, to show that a program has one heap. */
#include "../../mymalloc.h"

void free_elsewhere(void *block);
void free_elsewhere(void *block) { free(block); }
