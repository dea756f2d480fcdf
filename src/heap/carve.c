#include "carve.h"

#include "setup.h"

struct state_probe {
    char first;
    struct linked_heap second;
};
#define STATE_ALIGN offsetof(struct state_probe, second)

static size_t struct_bytes(enum heap_role role)
{
    return role == HEAP_OWNED ? sizeof(struct mymalloc_heap) : sizeof(struct linked_heap);
}

/* In a heap whose size is one more than a multiple of 4, the last block's low size byte could be 0,
 * and hide a string's terminator. */
static bool hides_terminator(size_t size) { return size % 4 == 1; }

size_t carve_footprint(size_t size, enum heap_role role)
{
    const size_t state = STATE_ALIGN - 1 + struct_bytes(role) + setup_table_bytes(size, role);
    return state + ALIGN - 1 + size + GUARD;
}

size_t carve_size_in(size_t bytes, enum heap_role role)
{
    size_t fits = SMALLEST_HEAP, fails = (size_t)LARGEST_HEAP + 1;
    if (carve_footprint(fits, role) > bytes) return 0;
    while (fails - fits > 1) {
        const size_t middle = fits + (fails - fits) / 2;
        if (carve_footprint(middle, role) <= bytes)
            fits = middle;
        else
            fails = middle;
    }
    return hides_terminator(fits) ? fits - 1 : fits;
}

size_t carve_memory_for(size_t size, enum heap_role role)
{
    return carve_footprint(hides_terminator(size) ? size + 1 : size, role);
}

struct mymalloc_heap *carve_heap(void *memory, size_t size, enum heap_role role)
{
    unsigned char *state =
        (unsigned char *)memory + padding((size_t)(uintptr_t)memory, STATE_ALIGN);
    struct mymalloc_heap *heap = (struct mymalloc_heap *)fill_bytes(
        state, 0, struct_bytes(role) + setup_table_bytes(size, role));
    heap->role = role & 3U;
    setup_open_in(heap, state + struct_bytes(role), size, ALIGN);
    return heap;
}
