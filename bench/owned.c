/* What a caller-owned heap holds, with all of its state counted.
 *
 *     owned fill SIZE      how many blocks of SIZE bytes fit in 4096 bytes
 *     owned replay FILE    the least memory in which a trace completes
 */
#include "../mymalloc.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_BLOCKS = 1 << 17 };

static unsigned char memory[1 << 20];
static void *blocks[MOST_BLOCKS];

static void ignore(const struct mymalloc_error *error) { (void)error; }

static size_t fill(size_t size)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(memory, 4096);
    while (mymalloc_heap_alloc(heap, size) != NULL) continue;
    return mymalloc_heap_stats(heap).live_blocks;
}

/* A line is a letter, a block's number and its new size, which a free leaves out. */
static int completes(FILE *trace, size_t size)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(memory, size);
    memset(blocks, 0, sizeof blocks);
    rewind(trace);
    for (char line[64], *rest = NULL; fgets(line, sizeof line, trace) != NULL;) {
        void **block = &blocks[strtoul(line + 1, &rest, 10) % MOST_BLOCKS];
        const size_t request = strtoul(rest, NULL, 10);
        *block = mymalloc_heap_realloc(heap, *block, request);
        if (*block == NULL && line[0] != 'f') return 0;
    }
    return 1;
}

/* To 8 bytes, by halving, as the other allocators were measured. */
static size_t replay(FILE *trace)
{
    size_t fails = 1 << 10, fits = 1 << 19;
    while (fits - fails > 8) {
        const size_t size = (fails + fits) / 16 * 8;
        *(completes(trace, size) ? &fits : &fails) = size;
    }
    (void)fclose(trace);
    return fits;
}

int main(int argc, char **argv)
{
    if (argc != 3) return 2;
    mymalloc_on_error(ignore);
    if (strcmp(argv[1], "fill") == 0) return printf("%zu\n", fill(strtoul(argv[2], NULL, 10))) < 0;
    FILE *trace = fopen(argv[2], "r");
    return trace == NULL || printf("%zu\n", replay(trace)) < 0;
}
