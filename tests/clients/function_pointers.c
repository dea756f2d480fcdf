/* flags: */
#include <stdlib.h>
#include <string.h>

static const struct {
    void *(*take)(size_t);
    void *(*resize)(void *, size_t);
    void (*give)(void *);
} hooks = {malloc, realloc, free};

#ifdef _WIN32
char *strndup(const char *text, size_t most); /* Windows has none, but we do */
#endif

static void destroy(void *block, void (*destructor)(void *)) { destructor(block); }

/* Optimisers rewrite these as calloc, malloc and malloc. */
static void *cleared(size_t size)
{
    void *block = (malloc)(size);
    return block != NULL ? memset(block, 0, size) : NULL;
}
/* That `late` is always malloc comes to light only when the whole program is optimised. */
void *(*late)(size_t) = malloc;
static void *cleared_late(size_t size)
{
    void *block = late(size);
    return block != NULL ? memset(block, 0, size) : NULL;
}
static void *from_null(size_t size) { return (realloc)(NULL, size); }
static void *copied(void) { return strndup("abc", 3); }

int main(int argc, char **argv)
{
    void *blocks[] = {hooks.resize(hooks.take(5), 50), cleared((size_t)argc + 99), from_null(7),
                      copied(), cleared_late((size_t)argc + 29)};
    const size_t sizes[] = {50, 100, 7, 4, 30};
    int wrong = hooks.give != free || argv == NULL;
    for (int i = 0; i < 5; i++) wrong += mymalloc_size(blocks[i]) != sizes[i];
    hooks.give(blocks[0]);
    destroy(blocks[1], free);
    (free)(blocks[2]);
    free(blocks[3]);
    free(blocks[4]);
    return wrong;
}
