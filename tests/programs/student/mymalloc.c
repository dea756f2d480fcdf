/* First fit with 8-byte headers. Each of the three flags below plants a fault. */
#include "mymalloc.h"

#include <stdio.h>

#ifndef HEAP_BYTES
#define HEAP_BYTES 4096
#endif
#ifndef MERGES
#define MERGES 1
#endif
#ifndef OVERLAP
#define OVERLAP 0 /* a block gets this many bytes too few */
#endif

/* Sizes are counted in headers, and include the block's own. */
static struct header {
    unsigned size, is_live;
} heap[HEAP_BYTES / sizeof(struct header)] = {{HEAP_BYTES / sizeof(struct header), 0}};

void *mymalloc(size_t size, char *file, int line)
{
    const struct header *end = heap + sizeof heap / sizeof *heap;
    const unsigned need = (unsigned)((size > OVERLAP ? size - OVERLAP : 1) + 7) / 8 + 1;
    for (struct header *block = heap; block < end; block += block->size) {
        if (block->is_live) continue;
        while (MERGES && block + block->size < end && !block[block->size].is_live)
            block->size += block[block->size].size;
        if (block->size < need) continue;
        if (block->size > need) block[need] = (struct header){block->size - need, 0};
        *block = (struct header){need, 1};
        return block + 1;
    }
    (void)fprintf(stderr, "%s:%d: out of memory\n", file, line);
    return NULL;
}

void myfree(void *block, char *file, int line)
{
    struct header *header = (struct header *)block - 1;
    if (!header->is_live) (void)fprintf(stderr, "%s:%d: double free\n", file, line);
    header->is_live = 0;
}
