/* Heaps in the states that suites/maps.sh draws, chosen by name. */
#include "../support/check.h"

#include <errno.h>
#include <wchar.h>

static void *volatile kept;

static void request(size_t size) { CHECK(mymalloc(unseen_size(size), "asks.c", 9) == NULL); }

static void fill(void *blocks[32])
{
    for (int i = 0; i < 32; i++) blocks[i] = mymalloc(i < 31 ? 125 : 123, "a.c", 1);
}

static void full(void)
{
    void *blocks[32];
    fill(blocks);
    request(1);
    request(2);
}

static void nearly_full(void)
{
    void *blocks[32];
    fill(blocks);
    free(blocks[7]);
    request(126);
}

/* The largest hole is three freed blocks, which the allocator may not have merged yet. */
static void fragmented(void)
{
    void *blocks[32];
    fill(blocks);
    for (int i = 0; i < 32; i += 2) free(blocks[i]);
    free(blocks[21]);
    request(382);
}

/* The request fits only at the hole's start, which is kept off the alignment wherever myblock lies. */
static void misaligned(void)
{
    do kept = mymalloc(13, "a.c", 1);
    while (((uintptr_t)kept + 16) % 64 == 0);
    CHECK(mymalloc_aligned(64, mymalloc_stats().largest_free, "asks.c", 9) == NULL);
}

static void enormous(void) { request(SIZE_MAX); }

static void odd_names(void)
{
    static char long_name[3000];
    memset(long_name, 'x', sizeof long_name - 1);
    kept = mymalloc(1, "a<b&%n\xFF\x01\xC3\xA9.c", 3);
    kept = mymalloc(1, long_name, 4);
    CHECK(mymalloc(5000, "</text>\n.c", 5) == NULL);
}

/* Fills 64 MiB almost to the end, and frees a third of the blocks. */
static void busy(void)
{
    static void *blocks[300000];
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = mymalloc(1 + below(400), "busy.c", 1 + (int)(i / 22000));
    kept = mymalloc(mymalloc_stats().largest_free, "busy.c", 99);
    for (size_t i = 0; i < COUNT(blocks); i++)
        if (below(3) == 0) free(blocks[i]);
    request(5000);
}

static void unmerged(void)
{
    void *blocks[4];
    for (int i = 0; i < 4; i++) blocks[i] = mymalloc(29, "a.c", 1);
    free(blocks[0]);
    free(blocks[2]);
    free(blocks[1]);
}

static void one_block(void) { kept = mymalloc(100, "a.c", 1); }

static void wide_stream(void) { CHECK(fwide(stderr, 1) > 0 && mymalloc_map("-") == 0); }

static void bad_paths(void)
{
    CHECK(mymalloc_map("/no/such/folder/map") == -1 && errno == ENOENT);
    CHECK(mymalloc_map(NULL) == -1 && errno == EINVAL);
    if (access("/dev/full", W_OK) == 0) CHECK(mymalloc_map("/dev/full") == -1 && errno == ENOSPC);
}

static void pool(const char *path)
{
    create_pool(64);
    void *first = my_malloc(8);
    CHECK(my_malloc(4) != NULL && my_malloc(2) != NULL);
    my_free(first);
    CHECK(mymalloc_pool_map(path) == 0);
    free_pool();
    CHECK(mymalloc_pool_map("-") == 0);
}

int main(int argc, char **argv)
{
#define SCENE(name) \
    if (argc == 2 && strcmp(argv[1], #name) == 0) return name(), 0
    SCENE(full);
    SCENE(nearly_full);
    SCENE(fragmented);
    SCENE(misaligned);
    SCENE(enormous);
    SCENE(odd_names);
    SCENE(busy);
    SCENE(unmerged);
    SCENE(one_block);
    SCENE(wide_stream);
    SCENE(bad_paths);
    if (argc == 3 && strcmp(argv[1], "pool") == 0) return pool(argv[2]), 0;
    return 2;
}
