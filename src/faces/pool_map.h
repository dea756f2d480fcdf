/* The pool's blocks, for programs to walk and for the map. */
#ifndef MYMALLOC_POOL_MAP_H
#define MYMALLOC_POOL_MAP_H

#include "../report/map.h"
#include "pool.h"

INLINE const struct node *node_after(const void *address)
{
    const uintptr_t offset = (uintptr_t)address - (uintptr_t)pool.base;
    if (address == NULL) return pool.limit != 0 ? first_nodes[0] : NULL;
    return offset < pool.limit ? node_holding((size_t)offset)->next : NULL;
}

int mymalloc_pool_walk(struct mymalloc_block *block)
{
    LOCK();
    const struct node *node = block != NULL ? node_after(block->address) : NULL;
    if (node != NULL) {
        block->address = pool.base + node->start;
        block->size = node->free ? 0 : node->size;
        block->capacity = node->size;
        block->live = !node->free;
        block->file = node->free ? NULL : "my_malloc()";
        block->line = 0;
    }
    UNLOCK();
    return node != NULL;
}

int mymalloc_pool_map(const char *path)
{
    const struct map_subject subject = {"A pool", mymalloc_pool_walk, 0, 0, NULL, NULL};
    return draw_map(path, &subject);
}

#endif
