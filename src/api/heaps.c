/* More heaps: banks, which give plain malloc more room, and heaps that the caller owns. Aligned requests
 * are here too. An owned heap that could not be made is NULL, and acts as one with no room. */
#include "api.h"

#include "../platform/lock.h"
#include "../report/messages.h"

/* ---- Banks ---- */

/* Whether any of the memory belongs to myblock, the heap in its place, or a bank. */
static bool is_in_use(const void *memory, size_t size)
{
    for (const struct mymalloc_heap *heap = allocator_heap(); heap != NULL;
         heap = banks_next(heap)) {
        const unsigned char *base = memory_of(heap)->base, *end = base + limit_of(heap) + GUARD;
        const unsigned char *first =
            heap->role == HEAP_BANK ? (const unsigned char *)heap : base - MAGIC_SIZE;
        if (overlaps(memory, size, first, (size_t)(end - first))) return true;
    }
    return allocator_overlaps_myblock(memory, size);
}

int mymalloc_add_memory(void *memory, size_t size)
{
    struct mymalloc_heap *heap = allocator_heap();
    const size_t heap_size = init_size_in(size, HEAP_BANK);
    if (memory == NULL || heap_size == 0 || size - 1 > UINTPTR_MAX - (uintptr_t)memory) return -1;
    LOCK();
    allocator_start();
    const bool is_refused = is_in_use(memory, size) || heap_size > MOST_BYTES - banks_total(heap);
    if (!is_refused) {
        banks_append(heap, init_heap_in(memory, heap_size, HEAP_BANK));
        quarantine_set_heap_size(allocator_quarantine(), banks_total(heap));
    }
    UNLOCK();
    return is_refused ? -1 : 0;
}

/* ---- Owned heaps. inspect.c has the functions that only look at one. ---- */

static void *no_block(int error_number)
{
    SET_ERRNO(error_number);
    return NULL;
}

struct mymalloc_heap *mymalloc_heap_init(void *memory, size_t size)
{
    const size_t heap_size = init_size_in(size, HEAP_OWNED);
    if (memory == NULL || heap_size == 0) return NULL;
    LOCK();
    message_expect_owned(memory, size);
    UNLOCK();
    return init_heap_in(memory, heap_size, HEAP_OWNED);
}

void *mymalloc_heap_realloc_at(struct mymalloc_heap *heap, void *block, size_t size,
                               const char *file, int line)
{
    if (heap == NULL) return no_block(ENOMEM);
    if (block == NULL) return allocator_malloc(heap, size, site_at(file, line), NULL);
    return resize_call(heap, block, size, site_at(file, line));
}

void mymalloc_heap_free_at(struct mymalloc_heap *heap, void *block, const char *file, int line)
{
    if (heap != NULL) allocator_free(heap, block, site_at(file, line));
}

/* ---- Aligned requests ---- */

void *mymalloc_heap_aligned_at(struct mymalloc_heap *heap, size_t alignment, size_t size,
                               const char *file, int line)
{
    struct alignment more;
    if (!is_power_of_two(alignment)) return no_block(EINVAL);
    if (heap == NULL) return no_block(ENOMEM);
    return allocator_malloc(heap, size, site_at(file, line),
                            heap_alignment(&more, alignment, size));
}

void *mymalloc_aligned(size_t alignment, size_t size, const char *file, int line)
{
    return mymalloc_heap_aligned_at(allocator_heap(), alignment, size, file, line);
}
