/* Patterns of calls that make simple allocators slow down as blocks are added.
 *
 *     patterns NAME BLOCKS PHASE
 *
 * Phase 0 only sets the heap up; phase 1 also makes the calls, and prints how many.
 */
#include "../mymalloc.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_BLOCKS = 100000, REQUESTS = 5000 };

static void *blocks[MOST_BLOCKS];
static size_t count;
static int measured;

static void *needed(void *block)
{
    if (block == NULL) exit(1);
    return block;
}

/* Leaves a hole of `hole` bytes after each fence, then asks for what none of them can serve. */
static long past_holes(size_t fence, size_t hole, size_t size, size_t align)
{
    for (size_t i = 0; i < count; i++) blocks[i] = needed(malloc(i % 2 == 0 ? fence : hole));
    for (size_t i = 1; i < count - 1; i += 2) free(blocks[i]);
    for (int i = 0; measured && i < REQUESTS; i++)
        blocks[0] = needed(align == 0 ? malloc(size) : aligned_alloc(align, size));
    return REQUESTS;
}

static long just_too_small(void) { return past_holes(13, 61, 62, 0); }
static long few_kib(void) { return past_holes(13, 3005, 3006, 0); }
static long wrongly_aligned(void)
{
    blocks[0] = needed(aligned_alloc(64, 1));
    return past_holes(29, 29, 29, 64);
}

static long oldest_first(void)
{
    for (size_t i = 0; i < count; i++) blocks[i] = needed(malloc(20));
    for (size_t i = 0; measured && i < count; i++) free(blocks[i]);
    if (measured) blocks[0] = needed(malloc(20 * count));
    return (long)count + 1;
}

static long growing_buffer(void)
{
    void *buffer = NULL;
    for (size_t i = 0; i < count; i++) blocks[i] = needed(malloc(20));
    for (size_t i = 0; i < count; i += 2) free(blocks[i]);
    for (size_t size = 1; measured && size <= count; size++) buffer = needed(realloc(buffer, size));
    blocks[0] = buffer;
    return (long)count;
}

static long pool_churn(void)
{
    unsigned long random = 1;
    const size_t slots = count > 0 ? count : 1;
    create_pool((int)count * 200);
    for (size_t i = 0; i < 2 * count + (measured ? REQUESTS : 0); i++) {
        random = (random * 69069 + 1) & 0xFFFFFFFF;
        void **slot = &blocks[i < count ? i : (random >> 8) % slots];
        my_free(*slot);
        *slot = needed(my_malloc(1 + (int)(random >> 24)));
    }
    return 2L * REQUESTS;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        long (*run)(void);
    } patterns[] = {{"just-too-small", just_too_small},
                    {"wrongly-aligned", wrongly_aligned},
                    {"few-KiB", few_kib},
                    {"oldest-first", oldest_first},
                    {"growing-buffer", growing_buffer},
                    {"pool-churn", pool_churn}};
    if (argc != 4 || (count = strtoul(argv[2], NULL, 10)) < 2 || count > MOST_BLOCKS) return 2;
    measured = strcmp(argv[3], "1") == 0;
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++) {
        if (strcmp(argv[1], patterns[i].name) != 0) continue;
        printf("%ld\n", patterns[i].run());
        (void)fflush(stdout);
        _Exit(0); /* the checks at exit are not part of the pattern */
    }
    return 2;
}
