/* Prints the figures that a later release must match, one kind to a line: checksums of the addresses
 * in myblock, and the capacities of owned heaps and banks. -DTHOROUGH=1 tries far more of each. */
#include "../../mymalloc.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifndef THOROUGH
#define THOROUGH 0
#endif
#ifndef MYMALLOC_QUICK
#define MYMALLOC_QUICK 0
#endif

enum { SEEDS = THOROUGH ? 24 : 2, STEPS = 3000, SLOTS = 120, HEADER = 3, WIDEST_ALIGNMENT = 256 };
enum { MEMORY = 16 << 20, LARGEST_SIZE = 150000 };

#ifdef __arm__ /* the board's largest RAM */
static unsigned char *const memory = (unsigned char *)0x21000000;
#else
static _Alignas(16) unsigned char memory[MEMORY];
#endif

static void ignore(const struct mymalloc_error *error) { (void)error; }

/* ---- Addresses ---- */

static uint32_t random_state;

static size_t below(size_t limit)
{
    random_state ^= random_state << 13;
    random_state ^= random_state >> 17;
    random_state ^= random_state << 5;
    return random_state % limit;
}

/* Sizes come in phases, so that the heap fills with one kind of block and then meets another. */
static size_t any_size(int step, size_t room)
{
    const size_t limits[] = {9, 70, room / 40 + 2, room / 3 + 2};
    return below(limits[below(4) == 0 ? below(4) : (size_t)step / 250 % 4]);
}

/* Makes one call for `*block`, and returns its result. */
static void *any_call(void **block, size_t size, bool aligns)
{
    void *result = NULL;
    if (*block == NULL && aligns && below(3) == 0) {
        result = aligned_alloc((size_t)WIDEST_ALIGNMENT >> below(9), size);
    } else if (*block == NULL) {
        result = malloc(size);
    } else if (below(3) != 0) {
        free(*block);
    } else {
        result = realloc(*block, size + 1);
        if (result == NULL) return NULL;
    }
    *block = result;
    return result;
}

/* Where an aligned block goes depends on where the linker put myblock. So this fills the heap but for
 * `room` bytes that start at an aligned address, and returns that address. */
static uintptr_t leave_window(uintptr_t first, size_t room)
{
    const uintptr_t start = (first / WIDEST_ALIGNMENT + 2) * WIDEST_ALIGNMENT;
    void *before = malloc(start - first - HEADER), *window = malloc(room - HEADER);
    void *after = malloc(mymalloc_stats().largest_free);
    if (before == NULL || (uintptr_t)window != start || after == NULL) exit(1);
    free(window);
    return start;
}

static unsigned long checksum_of_run(uint32_t seed, bool aligns)
{
    void *blocks[SLOTS] = {NULL};
    uint32_t sum = 0;
    random_state = seed * 2654435761U;
    mymalloc_reset();
    size_t room = mymalloc_stats().largest_free;
    uintptr_t first = (uintptr_t)malloc(1);
    mymalloc_reset();
    if (aligns) {
        room = (room / WIDEST_ALIGNMENT - 3) * WIDEST_ALIGNMENT;
        first = leave_window(first, room);
    }
    for (int step = 0; step < STEPS; step++) {
        const size_t size = any_size(step, room);
        const uintptr_t address = (uintptr_t)any_call(&blocks[below(SLOTS)], size, aligns);
        sum = sum * 16777619U + (address == 0 ? 0 : (uint32_t)(address - first + 1));
    }
    mymalloc_reset();
    return sum;
}

static void print_addresses(void)
{
    const unsigned long heap_size = mymalloc_stats().largest_free + 5;
    printf("addresses-in-%lu", heap_size);
    for (uint32_t seed = 1; seed <= SEEDS; seed++) {
        printf(" plain%u:%lx", (unsigned)seed, checksum_of_run(seed, false));
        if (heap_size > 2000) printf(" aligned%u:%lx", (unsigned)seed, checksum_of_run(seed, true));
    }
    printf("\n");
}

/* ---- Capacities: the largest block that memory of each size gives ---- */

static size_t next_size(size_t size, size_t every_size_to)
{
    if (!THOROUGH) return size + size / 2 + 1;
    return size < every_size_to ? size + 1 : size + size / 50;
}

/* Wherever the memory starts. */
static size_t least_owned_capacity(size_t size)
{
    size_t least = SIZE_MAX;
    for (size_t offset = 0; offset < 16; offset += THOROUGH ? 5 : 1) {
        struct mymalloc_heap *heap = mymalloc_heap_init(memory + offset, size);
        const size_t capacity = mymalloc_heap_stats(heap).largest_free;
        if (capacity != 0 && mymalloc_heap_alloc(heap, capacity) == NULL) exit(1);
        if (capacity < least) least = capacity;
    }
    return least;
}

/* A bank is for good, so each takes fresh memory. Its one block is then taken, to fill it. */
static size_t bank_capacity(size_t size)
{
    static size_t used;
    unsigned char *bank = memory + used;
    used += size;
    if (used > MEMORY) exit(1);
    if (mymalloc_add_memory(bank, size) != 0) return 0;
    const size_t capacity = mymalloc_stats().largest_free;
    if (capacity != 0 && malloc(capacity) == NULL) exit(1);
    return capacity;
}

static void print_capacities(const char *kind, size_t (*capacity)(size_t), size_t every_size_to)
{
    printf("%s", kind);
    for (size_t size = 48; size <= LARGEST_SIZE; size = next_size(size, every_size_to))
        printf(" %lu:%lu", (unsigned long)size, (unsigned long)capacity(size));
    printf("\n");
}

int main(void)
{
    mymalloc_on_error(ignore);
    if (!MYMALLOC_QUICK) print_addresses();
    if (mymalloc_stats().largest_free == 4091) { /* once is enough */
        print_capacities("owned", least_owned_capacity, 9000);
        if (malloc(4091) == NULL) exit(1);
        print_capacities("bank", bank_capacity, 900);
    }
    exit(0);
}
