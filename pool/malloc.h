/* A pool of exactly `size` bytes, handed out first fit. Its blocks are not aligned. */
#ifndef MYMALLOC_POOL_MALLOC_H
#define MYMALLOC_POOL_MALLOC_H

void create_pool(int size);
void *my_malloc(int size);
void my_free(void *block);

#endif
