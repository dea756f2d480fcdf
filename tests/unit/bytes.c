/* The exact bytes of myblock, and the pool's use of the C library. Includes the library's source. */
#define MYMALLOC_ALIGN 1
#define MYMALLOC_JOINED
#include "../../src/platform/features.h"

#include "../../mymalloc.h"
#include "../../src/platform/libc.h"

static int libc_calls_left = 1000, libc_blocks;

static void *counted(void *block)
{
    if (libc_calls_left-- <= 0) libc_free(block);
    libc_blocks += libc_calls_left >= 0;
    return libc_calls_left >= 0 ? block : NULL;
}

static void *counting_malloc(size_t size) { return counted(libc_malloc(size)); }
static void *counting_calloc(size_t count, size_t size)
{
    return counted(libc_calloc(count, size));
}

static void counting_free(void *block)
{
    libc_blocks -= block != NULL;
    libc_free(block);
}

#define libc_malloc counting_malloc
#define libc_calloc counting_calloc
#define libc_free counting_free
#include "../../mymalloc.c" // NOLINT(bugprone-suspicious-include)

#include "../support/check.h"

static bool header_is(size_t offset, size_t size, bool live)
{
    return myblock[offset] == size % 256 && myblock[offset + 1] == size / 256 &&
           (myblock[offset + 2] != 0) == live;
}

static void first_call_lays_out_the_heap(void)
{
    CHECK(MYMALLOC_HEAP_SIZE == 4096 && myblock[0] == 0 && myblock[1] == 0);
    CHECK(malloc(300) == myblock + 5 && myblock[0] != 0 && myblock[1] != 0);
    CHECK(header_is(2, 300, true) && header_is(305, 3788, false));
}

static void heap_left_by_a_reset_is_laid_out_again(void)
{
    memset(myblock, 0x11, MYMALLOC_HEAP_SIZE);
    myblock[0] = MAGIC % 256;
    myblock[1] = MAGIC / 256;
    CHECK(malloc(4091) == myblock + 5);
}

static void split_needs_a_header_and_a_byte(void)
{
    void *block = malloc(4087);
    CHECK(header_is(2, 4087, true) && header_is(4092, 1, false));
    free(block);
    CHECK(mymalloc_size(malloc(4088)) == 4088 && header_is(2, 4091, true));
}

static void free_merges_forwards_and_malloc_the_rest(void)
{
    void *blocks[5];
    for (int i = 0; i < 5; i++) blocks[i] = malloc(10);
    free(blocks[0]);
    free(blocks[1]);
    CHECK(header_is(2, 10, false) && header_is(15, 10, false));
    free(blocks[3]);
    free(blocks[2]);
    CHECK(header_is(15, 10, false) && header_is(28, 23, false));
    CHECK(malloc(49) == myblock + 5 && header_is(2, 49, true) && header_is(54, 10, true));
}

static void bad_calls_change_no_byte(void)
{
    static unsigned char before[MYMALLOC_HEAP_SIZE];
    char *freed = malloc(10), *live = malloc(10);
    free(unseen(freed));
    memcpy(before, myblock, sizeof before);
    free(freed);
    free((char *)unseen(live) + 1);
    free(unseen(before));
    CHECK(malloc(4090) == NULL && realloc(live, 4092) == NULL);
    CHECK(reports == 5 && memcmp(before, myblock, sizeof before) == 0);
    reports = 0;
}

static void pool_returns_all_that_it_borrowed(void)
{
    for (int round = 0; round < 2; round++) {
        create_pool(1000);
        for (int i = 0; i < 10; i++) CHECK(my_malloc(10) != NULL);
        CHECK(libc_blocks == 2 + 11); /* the pool, its index, and a node a block */
    }
    free_pool();
    CHECK(libc_blocks == 0);
}

static void pool_survives_the_c_library_failing(void)
{
    for (int allowed = 0; allowed < 3; allowed++) {
        libc_calls_left = allowed;
        create_pool(1000);
        CHECK(my_malloc(1000) == NULL && libc_blocks == 0);
    }
    libc_calls_left = 3;
    create_pool(1000);
    CHECK(my_malloc(10) == NULL && my_malloc(1000) != NULL);
    free_pool();
}

int main(void)
{
    if (!SANITIZED) { /* which hides the headers, and moves them */
        RUN(first_call_lays_out_the_heap);
        RUN(heap_left_by_a_reset_is_laid_out_again);
        RUN(split_needs_a_header_and_a_byte);
        RUN(free_merges_forwards_and_malloc_the_rest);
        RUN(bad_calls_change_no_byte);
    }
    RUN(pool_returns_all_that_it_borrowed);
    RUN(pool_survives_the_c_library_failing);
    return failed_cases;
}
