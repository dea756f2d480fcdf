/* With MYMALLOC_REPLACE, and no runner, the C library's blocks are on our heap. */
#include "scenes.h"

#include "../../mymalloc.h"

#include <stdint.h>
#include <wchar.h>

static void one_heap(void)
{
    const size_t blocks = mymalloc_stats().live_blocks;
    wchar_t *copy = wcsdup(L"abc");
    REQUIRE(mymalloc_size(copy) == 4 * sizeof *copy);
    free(copy);

    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    REQUIRE(fputs("text", stream) >= 0 && fclose(stream) == 0 && mymalloc_size(text) > size);
    free(realloc(text, 100));

    void *block = mymalloc_libc_malloc(7);
    REQUIRE(mymalloc_size(block) == 7);
    mymalloc_libc_free(block);

    create_pool(100);
    REQUIRE(my_malloc(100) != NULL && mymalloc_stats().live_bytes >= 100);
    free_pool();
    REQUIRE(mymalloc_stats().live_blocks == blocks);
}

static void aligned(void)
{
    void *blocks[40];
    for (size_t size = 0; size < 40; size++) blocks[size] = malloc(size + 1);
    for (size_t size = 0; size < 40; size++) REQUIRE((uintptr_t)use(blocks[size]) % 16 == 0);
    for (size_t size = 0; size < 40; size++) free(blocks[size]);
}

/* The buffer of standard output is the C library's, and not the program's to free. */
static void prints(void) { REQUIRE(puts("text") >= 0); }

static void leaks(void)
{
    use(malloc(10)); /* @replaced */
    use(wcsdup(L"abc"));
    prints();
}

SCENES(SCENE(one_heap), SCENE(aligned), SCENE(prints), SCENE(leaks))
