/* Small misbehaviours, chosen by name, whose printed reports suites/reports.sh reads. */
#define _GNU_SOURCE
#include "../../jalloc/jalloc.h"
#include "../support/check.h"

#include <dirent.h>

void free_elsewhere(void *block);

static void *volatile kept[4];

static void clean(void) { free_elsewhere(malloc(10)); }

static void leaks(void)
{
    for (int i = 0; i < 3; i++) kept[0] = mymalloc(8, "small.c", 1);
    kept[0] = mymalloc(100, "large.c", 2);
    kept[0] = mymalloc(1, "a<b&%n\xFF\x01\xC3\xA9.c", 3);
    kept[0] = strdup(unseen("text"));
}

static void free_first(void) { free(kept[0]); }
__attribute__((destructor)) static void free_second(void)
{
    if (kept[2] != NULL) free(kept[2]);
}
__attribute__((destructor(101))) static void free_last(void)
{
    if (kept[3] != NULL) free(kept[3]);
}

static void late_frees(void)
{
    CHECK(atexit(free_first) == 0);
    kept[0] = malloc(1);
    kept[2] = malloc(1);
    kept[3] = malloc(1);
}

static void bad_frees(void)
{
    char *block = mymalloc(64, "a.c", 1);
    printf("buffered");
    myfree(block + 10, "a.c", 2);
    myfree((char *)unseen(block) - 1, "a.c", 3);
    myfree(&block, "a.c", 4);
    CHECK(myrealloc(block + 1, 1, "a.c", 5) == NULL);
    myfree(block, "a.c", 6);
    myfree(block, "a.c", 7);
}

static void repeats(void)
{
    char *block = mymalloc(64, "a.c", 1);
    for (int i = 0; i < 1000; i++) {
        myfree(block + 1, "a.c", 2);
        if (i % 10 == 0) myfree(&block, "a.c", 100 + i);
    }
    free(block);
}

static void fragmented(void)
{
    void *blocks[32];
    for (int i = 0; i < 32; i++) blocks[i] = mymalloc(i < 31 ? 125 : 123, "a.c", 1);
    CHECK(mymalloc(1, "a.c", 2) == NULL && mymalloc(unseen_size(SIZE_MAX), "a.c", 4) == NULL);
    for (int i = 0; i < 32; i += 2) free(blocks[i]);
    CHECK(mymalloc(200, "a.c", 3) == NULL);
    for (int i = 1; i < 32; i += 2) free(blocks[i]);
}

static void overrun_at_exit(void) { scribble(kept[0] = mymalloc(10, "a.c", 1), 10, 0, 1); }

static void three_requests(void)
{
    void *a = malloc(1), *b = calloc(1, 1), *c = realloc(unseen(a), 50);
    printf("%d%d%d\n", a != NULL, b != NULL, c != NULL);
    free(b);
    free(c != NULL ? c : a);
}

static void harmless(void)
{
    myfree(NULL, "a.c", 1);
    myfree(mymalloc(0, "a.c", 2), "a.c", 3);
    create_pool(100);
    my_free((char *)my_malloc(10) + 1);
    jfree(heap + 100);
    free_pool();
}

static void large(void)
{
    const size_t size = mymalloc_stats().largest_free;
    printf("%zu %d\n", size, mymalloc_size(kept[0] = malloc(size)) == size);
    free(kept[0]);
}

static void theirs(void)
{
    char *text = NULL;
    size_t size = 0;
    struct dirent **entries = NULL;
    (void)fclose(open_memstream(&text, &size));
    const int count = scandir("/", &entries, NULL, NULL);
    free(text);
    free(entries);
    mymalloc_libc_free(text);
    for (int i = 0; i < count; i++) mymalloc_libc_free(entries[i]);
    mymalloc_libc_free(entries);
}

static void inside_a_freed_block(void)
{
    char *block = mymalloc(64, "a.c", 1);
    myfree(unseen(block), "a.c", 2);
    myfree(block + 20, "a.c", 3);
}

static void growing_sizes(void)
{
    for (size_t size = 1; size <= 85 && mymalloc(size, "a.c", 1) != NULL;) size++;
}

static void gibibyte(void) { CHECK(mymalloc(1 << 30, "a.c", 1) == NULL); }

static void most_of_a_gibibyte(void)
{
    CHECK((kept[0] = malloc(600 << 20)) != NULL && mymalloc(600 << 20, "a.c", 1) == NULL);
}

static void between_blocks(void)
{
    char *first = mymalloc(40, "a.c", 1), *second = mymalloc(40, "a.c", 2);
    scribble(second, -8, 'x', 8);
    myfree(second, "a.c", 3);
    free(first);
}

static void stale_write_at_exit(void)
{
    myfree(kept[0] = mymalloc(40, "a.c", 1), "a.c", 2);
    scribble(kept[0], 8, 0, 4);
}

static void keeps_a_block(void) { mymalloc_keep(malloc(10)); }

int main(int argc, char **argv)
{
#define SCENE(name) \
    if (argc == 2 && strcmp(argv[1], #name) == 0) return name(), 0
    SCENE(clean);
    SCENE(leaks);
    SCENE(late_frees);
    SCENE(bad_frees);
    SCENE(repeats);
    SCENE(fragmented);
    SCENE(overrun_at_exit);
    SCENE(three_requests);
    SCENE(harmless);
    SCENE(large);

    SCENE(theirs);
    SCENE(inside_a_freed_block);
    SCENE(growing_sizes);
    SCENE(gibibyte);
    SCENE(most_of_a_gibibyte);
    SCENE(between_blocks);
    SCENE(stale_write_at_exit);
    SCENE(keeps_a_block);
    return 2;
}
