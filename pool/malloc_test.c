/* Five scenarios on a 1000-byte pool: cc -Ipool pool/malloc_test.c pool/malloc.c */
#include "malloc.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum { POOL_SIZE = 1000 };

static char *blocks[101];

/* Takes blocks of `size` until the pool is full, and returns how many it got. */
static int fill(int size)
{
    int count = 0;
    while (count <= 100 && (blocks[count] = my_malloc(size)) != NULL) count++;
    return count;
}

static bool fill_and_empty(int size)
{
    const int count = fill(size);
    for (int i = 0; i < count; i++) my_free(blocks[i]);
    return count == POOL_SIZE / size;
}

static bool exactly_a_hundred(void) { return fill(10) == 100; }

static bool reuse(void)
{
    for (int round = 0; round < 5; round++)
        if (!fill_and_empty(200)) return false;
    return true;
}

static bool middle_hole(void)
{
    if (fill(200) != 5) return false;
    my_free(blocks[2]);
    return my_malloc(210) == NULL && my_malloc(150) == blocks[2] && my_malloc(60) == NULL &&
           my_malloc(50) == blocks[2] + 150;
}

static bool contents(void)
{
    if (fill(200) != 5) return false;
    for (int i = 0; i < 5; i++) memset(blocks[i], 'A' + i, 200);
    for (int i = 0; i < POOL_SIZE; i++)
        if (blocks[i / 200][i % 200] != 'A' + i / 200) return false;
    return true;
}

static bool changing_sizes(void)
{
    return fill_and_empty(1000) && fill_and_empty(250) && fill_and_empty(100);
}

int main(void)
{
    static const struct {
        bool (*run)(void);
        const char *claim;
    } scenarios[] = {
        {exactly_a_hundred, "10-byte requests succeed exactly 100 times"},
        {reuse, "five 200-byte blocks are taken and freed, five times over"},
        {middle_hole, "in a 200-byte hole 210 fails, 150 succeeds, 60 fails, 50 succeeds"},
        {contents, "five blocks filled with 'A' to 'E' keep their contents"},
        {changing_sizes, "1 x 1000, 4 x 250 and 10 x 100 are taken and returned in turn"},
    };
    int failures = 0;
    for (int i = 0; i < 5; i++) {
        create_pool(POOL_SIZE);
        const bool passed = scenarios[i].run();
        printf("%s  %d: %s\n", passed ? "PASS" : "FAIL", i + 1, scenarios[i].claim);
        failures += !passed;
    }
    return failures != 0;
}
