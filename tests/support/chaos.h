/* A client that does everything wrong: bad pointers, overruns of any length, stale writes, and
 * writes of any bytes over any header.
 *
 * Whatever it does, no call may crash or hang. With the index, no block may overlap a live one, a
 * block that no write reached must keep its contents, and in the end no memory may be lost. Its
 * choices come from choose(), so that both a seeded test and a fuzzer can drive it.
 */
#ifndef CHAOS_H
#define CHAOS_H

#include "check.h"

enum { CHAOS_SLOTS = 48 };

static size_t choose(size_t limit);

static struct slot {
    unsigned char *block, *stale;
    size_t size;
    bool hit;
} slots[CHAOS_SLOTS];
static unsigned char *heap_start, *heap_end;

static bool trusted; /* whether the heap still has to keep blocks apart */

static inline void open_chaos(void)
{
    struct mymalloc_block whole = {0};
    CHECK(mymalloc_walk(&whole));
    heap_start = (unsigned char *)whole.address;
    heap_end = heap_start + whole.capacity;
    memset(slots, 0, sizeof slots);

    trusted = true;
}

static inline bool touches(const struct slot *slot, const unsigned char *bytes, size_t size)
{
    return slot->block != NULL && slot->block - 3 < bytes + size &&
           bytes < slot->block + slot->size;
}

static inline void check_contents(const struct slot *slot, const unsigned char *block, size_t size)
{
    if (trusted && !slot->hit) CHECK(holds(block, (int)(slot - slots), size));
}

static inline void accept(struct slot *slot, unsigned char *block, size_t size)
{
    if (block == NULL) return;
    slot->block = NULL;
    CHECK(AT_LEAST(block, heap_start) && AT_MOST(block + size, heap_end));
    for (size_t i = 0; trusted && i < CHAOS_SLOTS; i++)
        CHECK(!touches(&slots[i], block - 3, size + 3));
    if (trusted)
        CHECK(EQUAL((uintptr_t)block % (size > LARGEST_SMALL ? LARGE_ALIGN : SMALL_ALIGN), 0));
    *slot = (struct slot){block, slot->stale, size, false};
    scribble(block, 0, (int)(slot - slots), size);
}

static inline int any_byte(void) { return choose(2) == 0 ? 0 : (int)choose(256); }

static inline void overrun(struct slot *slot)
{
    unsigned char *end = slot->block + slot->size;
    const size_t wanted = 1 + choose(choose(4) == 0 ? 200 : 8), most = (size_t)(heap_end - end) + 1;
    const size_t length = wanted < most ? wanted : most;
    const int overrun_byte = any_byte();
    scribble(end, 0, overrun_byte, length);
    for (size_t i = 0; i < CHAOS_SLOTS; i++) slots[i].hit |= touches(&slots[i], end, length);
    slot->hit |= overrun_byte > 0x80 && overrun_byte < 0x98; /* it may read as longer padding */
    trusted = trusted && MYMALLOC_INDEX;
}

/* Over any header, live or free, perhaps with the bytes of another. */
__attribute__((no_sanitize_address)) static void write_over_header(const struct slot *other)
{
    struct mymalloc_block block = {0}, chosen = {heap_start, 0, 0, 0, NULL, 0};
    for (size_t skips = choose(CHAOS_SLOTS); skips > 0 && mymalloc_walk(&block); skips--)
        chosen = block;
    unsigned char *payload = (unsigned char *)chosen.address;
    const volatile unsigned char *model = choose(4) == 0 ? other->block : NULL;
    for (ptrdiff_t offset = -3; offset < 0; offset++)
        if (model != NULL || choose(2) == 0)
            scribble(payload, offset, model != NULL ? model[offset] : any_byte(), 1);
    for (size_t i = 0; i < CHAOS_SLOTS; i++)
        slots[i].hit |= slots[i].block == payload; /* its size may be lost */
    trusted = trusted && MYMALLOC_INDEX;
}

/* Writes over a freed block's first bytes, where a quick list keeps its link. */
static inline void write_stale(const struct slot *slot)
{
    struct mymalloc_block block = {0};
    while (mymalloc_walk(&block)) {
        if (block.address != slot->stale || block.live || block.capacity < 4) continue;
        const uint32_t link = (uint32_t)choose(1100);
        for (size_t i = 0; i < 4; i++)
            scribble(slot->stale, (ptrdiff_t)i, ((const unsigned char *)&link)[i], 1);
    }
}

static inline void free_stray(void)
{
    unsigned char *pointer = heap_start - 5 + choose((size_t)(heap_end - heap_start) + 6);
    for (size_t i = 0; i < CHAOS_SLOTS; i++)
        if (slots[i].block == pointer) return;
    free(pointer);
}

static inline void chaos_step(void)
{
    struct slot *slot = &slots[choose(CHAOS_SLOTS)];
    const size_t action = choose(16), size = choose(choose(4) == 0 ? 300 : 30);
    if (action == 0) {
        free_stray();
    } else if (action == 1 && choose(2) == 0) {
        write_over_header(slot);
    } else if (action == 1) {
        write_stale(slot);
    } else if (action == 2) {
        if (choose(8) == 0) (void)mymalloc_check();
        CHECK(AT_MOST(mymalloc_stats().largest_free, (size_t)(heap_end - heap_start)));
    } else if (slot->block == NULL) {
        accept(slot, (unsigned char *)(action == 3 ? aligned_alloc(64, size) : malloc(size)), size);
    } else if (action == 3) {
        overrun(slot);
    } else if (action < 7) {
        unsigned char *block = (unsigned char *)realloc(slot->block, size + 1);
        if (block != NULL) check_contents(slot, block, size < slot->size ? size : slot->size);
        accept(slot, block, size + 1);
    } else {
        check_contents(slot, slot->block, slot->size);
        free(slot->block);
        *slot = (struct slot){NULL, slot->block, 0, false};
    }
}

/* Once every block is freed, nothing is a leak and the heap can be had in one piece. */
static inline void close_chaos(void)
{
    for (size_t i = 0; i < CHAOS_SLOTS; i++) free(slots[i].block);
    if (!trusted) return;
    CHECK(EQUAL(mymalloc_report_leaks(), 0));
    void *all = malloc((size_t)(heap_end - heap_start));
    CHECK(EQUAL(all, heap_start));
    free(all);
}

#endif
