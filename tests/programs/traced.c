/* The calls that suites/trace.sh expects to see under trace=1, chosen by name. */
#include "../support/check.h"

#include <errno.h>

static char *take(size_t size, int line) { return mymalloc(unseen_size(size), "t.c", line); }
static void give(void *block, int line) { myfree(unseen(block), "t.c", line); }

static void split_and_merge(void)
{
    char *a = take(29, 1), *b = take(29, 2), *c = take(29, 3), *d = take(29, 4);
    give(a, 5);
    give(c, 6);
    give(b, 7);
    char *e = take(70, 8);
    give(d, 9);
    give(e, 10);
}

static void other_calls(void)
{
    char *a = mycalloc(2, 6, "t.c", 1), *b = strdup("twelve bytes");
    CHECK((a = myrealloc(a, 29, "t.c", 2)) != NULL);
    CHECK(take(5000, 3) == NULL && errno == ENOMEM);
    give(a + 1, 4);
    give(NULL, 5);
    give(b, 6);
    CHECK(errno == ENOMEM && (a = myrealloc(a, 61, "t.c", 7)) != NULL);
    CHECK(myrealloc(a, 0, "t.c", 8) == NULL);
}

/* Block i has room for 13 bytes, or for 29 if i is a multiple of 5. */
static void many_blocks(void)
{
    static char *blocks[20000];
    for (size_t i = 0; i < COUNT(blocks); i++) blocks[i] = take(i % 5 == 0 ? 29 : 13, 1);
    give(blocks[0], 2);
    give(blocks[1000], 3);
    give(blocks[1001], 4);
    CHECK(myrealloc(blocks[501], 100, "t.c", 5) != NULL && take(1 << 30, 6) == NULL);
}

static void other_heaps(void)
{
    static char bank[8192], owned[1024];
    struct mymalloc_heap *heap = mymalloc_heap_init(owned, sizeof owned);
    mymalloc_heap_free_at(heap, mymalloc_heap_realloc_at(heap, NULL, 13, "t.c", 1), "t.c", 2);
    CHECK(mymalloc_add_memory(bank, sizeof bank) == 0);
    give(take(5005, 3), 4);
    give(mymalloc_aligned(64, 10, "t.c", 5), 6);
}

int main(int argc, char **argv)
{
#define SCENE(name) \
    if (argc == 2 && strcmp(argv[1], #name) == 0) return name(), 0
    SCENE(split_and_merge);
    SCENE(other_calls);
    SCENE(many_blocks);
    SCENE(other_heaps);
    return 2;
}
