#include "memory.h"

#include <string.h>
#include <sys/mman.h>

enum { CHUNK_SIZE = 64 * 1024, KEPT_ALIGN = 16 };

/* The start of each mapping that memory_keep makes. */
struct chunk {
    struct chunk *older;
    size_t size, used;
} ALIGNED(KEPT_ALIGN);

static struct chunk *newest_chunk;
static struct chunk *shared_chunk; /* the one that small pieces are cut from */

void *memory_map(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return memory != MAP_FAILED ? memory : NULL;
}

/* A chunk whose first piece, of `size` bytes, is taken; or NULL. */
static struct chunk *add_chunk(size_t size)
{
    const size_t used = sizeof(struct chunk) + size, whole = used + -used % CHUNK_SIZE;
    struct chunk *chunk = memory_map(whole);
    if (chunk == NULL) return NULL;
    chunk->size = whole;
    chunk->used = used;
    while (!__atomic_compare_exchange_n(&newest_chunk, &chunk->older, chunk, true, __ATOMIC_RELEASE,
                                        __ATOMIC_RELAXED))
        continue;
    return chunk;
}

void *memory_keep(size_t size)
{
    if (size > PTRDIFF_MAX) return NULL;
    size += -size % KEPT_ALIGN;
    const bool is_small = size <= CHUNK_SIZE / 4;
    struct chunk *chunk = __atomic_load_n(&shared_chunk, __ATOMIC_ACQUIRE);
    if (is_small && chunk != NULL) {
        const size_t start = __atomic_fetch_add(&chunk->used, size, __ATOMIC_RELAXED);
        if (start <= chunk->size - size) return (char *)chunk + start;
    }
    chunk = add_chunk(size);
    if (chunk == NULL) return NULL;
    if (is_small) __atomic_store_n(&shared_chunk, chunk, __ATOMIC_RELEASE);
    return chunk + 1;
}

const char *memory_keep_text(const char *text)
{
    const size_t size = strlen(text) + 1;
    char *copy = memory_keep(size);
    return copy != NULL ? memcpy(copy, text, size) : NULL;
}

bool memory_next_kept(struct range *mapping)
{
    const struct chunk *last = (const void *)range_words(mapping->start);
    const struct chunk *next =
        last != NULL ? last->older : __atomic_load_n(&newest_chunk, __ATOMIC_ACQUIRE);
    if (next != NULL) *mapping = range_of(next, next->size);
    return next != NULL;
}
