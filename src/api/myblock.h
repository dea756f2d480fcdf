/* myblock, the static array behind malloc, with its tables. */
#ifndef MYMALLOC_MYBLOCK_H
#define MYMALLOC_MYBLOCK_H

#include "../heap/layout.h"

#ifdef MYMALLOC_SECTION
#define PLACED IN_SECTION(MYMALLOC_SECTION)
#else
#define PLACED
#endif

/* C can align an array's start but not its sixth byte, so myblock has a few bytes in front. */
static ALIGNED(ALIGN) union {
    struct {
        unsigned char lead[ALIGN - FIRST_PAYLOAD % ALIGN];
        unsigned char myblock[MYMALLOC_HEAP_SIZE];
        unsigned char guard[GUARD];
    } parts;
    unsigned char bytes[ALIGN - FIRST_PAYLOAD % ALIGN + MYMALLOC_HEAP_SIZE + GUARD];
    FALLBACK_ALIGNMENT
} myblock_frame PLACED;
#define myblock (myblock_frame.parts.myblock)

/* myblock by way of the whole frame, since the heap's pointers reach the guard as well. */
#define MYBLOCK_BYTES (myblock_frame.bytes + sizeof myblock_frame.parts.lead)

BUILD_REQUIRES(CAN_ALIGN || ALIGN <= NATURAL_ALIGN, MYMALLOC_ALIGN_is_more_than_C99_can_give);

/* Firmware has less RAM to spend on call sites. */
enum { MYBLOCK_SITES = MYMALLOC_HOSTED || MYMALLOC_HEAP_SIZE >= 0x10000 ? MOST_SITES : 32 };

static struct site myblock_sites[MYBLOCK_SITES];

/* The magic number alone can't say that the heap is laid out. In a section that start-up doesn't
 * clear it outlives a reset, and a write to a[-1] can erase it while blocks are live. */
HOT bool is_laid_out(void) { return main_heap.arena.base != NULL; }

HOT void lay_out_myblock(void)
{
    static uint64_t starts[START_WORDS(MYMALLOC_HEAP_SIZE)];
    static bound nodes[GUIDE_BOUNDS(HEAP_REGIONS(MYMALLOC_HEAP_SIZE))];
    static uint32_t wide[WIDE_ENTRIES(MYMALLOC_HEAP_SIZE) + 1];
    const struct tables tables = {
        MYMALLOC_INDEX ? starts : NULL, MYMALLOC_LEAN ? NULL : myblock_sites,
        MYMALLOC_INDEX ? nodes : NULL, WIDE_ENTRIES(MYMALLOC_HEAP_SIZE) != 0 ? wide : NULL,
        MYBLOCK_SITES};
    lay_out(&main_heap, MYBLOCK_BYTES, sizeof myblock, tables);
}

#endif
