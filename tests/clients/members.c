/* flags: -DMYMALLOC_COMPAT=1 */
#include <stdlib.h>

struct context {
    int calls;
};

struct allocator {
    void *(*malloc)(struct context *context, size_t size);
    void (*free)(struct context *context, void *block);
};

struct map {
    void (*free)(struct map *map);
};

struct singleton {
    int (*free)(void);
};

static int last_line;

static void note_line(const struct mymalloc_error *error) { last_line = error->line; }
static void *take(struct context *context, size_t size) { return context->calls++, malloc(size); }
static void give(struct context *context, void *block) { context->calls++, free(block); }
static void destroy(struct map *map) { free(map); }
static int nothing(void) { return 0; }

int main(void)
{
    const struct singleton singleton = {nothing};
    struct context context = {0};
    const struct allocator allocator = {take, give}, *a = &allocator;
    struct map *map = calloc(1, sizeof(struct map));
    map->free = destroy;
    map->free(map);
    a->free(&context, a->malloc(&context, 10));
    free(malloc(sizeof(int[]){1, 2}));
    free(NULL);
    free(realloc(0, 1));

    mymalloc_on_error(note_line);
    const int line = __LINE__ + 1;
    void *volatile none = malloc(5000);
    return none != NULL || last_line != line || context.calls != 2 || singleton.free();
}
