/* Reads that only a sanitizer can see, chosen by name, and a right program. */
#include "../support/check.h"

static int read_byte(const void *block, ptrdiff_t offset)
{
    static volatile unsigned char kept; /* Valgrind overlooks a read whose value is dropped */
    kept = ((const volatile unsigned char *)unseen(block))[offset];
    return kept;
}

static int right(void)
{
    static struct {
        char *block;
        size_t size;
    } slots[16];
    for (int step = 0; step < 5000; step++) {
        const size_t i = below(COUNT(slots)), size = 1 + below(100), old = slots[i].size;
        char *block = slots[i].block != NULL ? realloc(slots[i].block, size) : calloc(1, size);
        CHECK(holds(block, (int)i, old < size ? old : size));
        slots[i].block = memset(block, (int)i, size);
        slots[i].size = below(3) == 0 ? 0 : size;
        if (slots[i].size == 0) slots[i].block = realloc(block, unseen_size(0));
    }
    for (size_t i = 0; i < COUNT(slots); i++) free(slots[i].block);
    return !heap_is_whole();
}

int main(int argc, char **argv)
{
    const char *scene = argv[argc - 1];
    if (strcmp(scene, "right") == 0) return right();
    char *block = calloc(1, 21), *fence = malloc(1), *old = unseen(block);
    if (strcmp(scene, "past_end") == 0) return read_byte(block, 21) < -200;
    if (strcmp(scene, "before_start") == 0) return read_byte(block, -1) < -200;
    if (strcmp(scene, "before_heap") == 0) return read_byte(block, -8) < -200;
    if (strcmp(scene, "lost") == 0) return malloc(77) == NULL;
    if (strcmp(scene, "uninitialised") == 0) return read_byte(fence, 0) == 77 && puts("") < 0;
    if (strcmp(scene, "still_uninitialised") == 0)
        return read_byte(realloc(fence, 5), 0) == 77 && puts("") < 0;
    if (strcmp(scene, "after_free") == 0) free(block);
    if (strcmp(scene, "after_shrink") == 0) CHECK(realloc(block, 10) == old);
    if (strcmp(scene, "after_move") == 0) CHECK(realloc(block, 500) != old);
    return read_byte(old, 10) < -200;
}
