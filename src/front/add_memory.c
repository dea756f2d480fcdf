/* mymalloc_add_memory: more room for plain malloc, as banks after myblock. */
#include "../allocator.h"
#include "../heap/banks.h"
#include "../heap/carve.h"
#include "../heap/ledger.h"
#include "../platform/locking.h"

/* Whether any of the memory belongs to myblock, the heap in its place, or a bank. */
static bool is_in_use(const void *memory, size_t size)
{
    for (const struct mymalloc_heap *heap = allocator_heap(); heap != NULL;
         heap = banks_next(heap)) {
        const unsigned char *base = arena_of(heap)->base, *end = base + limit_of(heap) + GUARD;
        const unsigned char *first =
            heap->role == HEAP_BANK ? (const unsigned char *)heap : base - MAGIC_SIZE;
        if (overlaps(memory, size, first, (size_t)(end - first))) return true;
    }
    return allocator_overlaps_myblock(memory, size);
}

int mymalloc_add_memory(void *memory, size_t size)
{
    struct mymalloc_heap *heap = allocator_heap();
    const size_t heap_size = carve_size_in(size, HEAP_BANK);
    if (memory == NULL || heap_size == 0 || size - 1 > UINTPTR_MAX - (uintptr_t)memory) return -1;
    LOCK();
    allocator_start();
    const bool is_refused = is_in_use(memory, size) || heap_size > MOST_BYTES - banks_total(heap);
    if (!is_refused) {
        struct mymalloc_heap *bank = carve_heap(memory, heap_size, HEAP_BANK);
        ledger_share(heap, bank);
        banks_append(heap, bank);
        history_set_heap_size(allocator_history(), banks_total(heap));
    }
    UNLOCK();
    return is_refused ? -1 : 0;
}
