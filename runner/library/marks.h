/* Marks the blocks that can be reached, as a garbage collector does. Any aligned word whose value
 * is an address within a block counts as a pointer to it. The heap's lock is held throughout. */
#ifndef MYMALLOC_RUN_MARKS_H
#define MYMALLOC_RUN_MARKS_H

#include "blocks.h"
#include "old_machine.h"
#include "pages.h"
#include "sites.h"

/* A block's slot is its offset in the heap divided by 16. A group describes 64 slots. */
struct slot_group {
    uint64_t starts;  /* a live block starts here */
    uint64_t reached; /* and something points to it */
    uint32_t earlier; /* the slot of the last block that starts before the group, or 0 */
    bool forbidden;   /* the program has made this page unreadable */
};
enum { GROUP_BYTES = 64 * BLOCK_ALIGN, LARGE_BLOCK = 64 * 1024 };

static struct {
    struct range heap;    /* as far as the end of the last live block */
    struct range scratch; /* holds the two arrays */
    struct slot_group *groups;
    uint32_t *pending; /* the slots of blocks that are reached, and still to be read */
    size_t pending_count;
    size_t unreached; /* how many live blocks are */
    bool any_forbidden;
} marks;

static size_t slot_at(uintptr_t address) { return (address - marks.heap.start) / BLOCK_ALIGN; }
static uint64_t slot_bit(size_t slot) { return UINT64_C(1) << slot % 64; }

static struct range block_in(size_t slot)
{
    const uintptr_t start = marks.heap.start + slot * BLOCK_ALIGN;
    return (struct range){start, start + size_of_live_block(range_words(start))};
}

static bool is_reached(size_t slot)
{
    return (marks.groups[slot / 64].reached & slot_bit(slot)) != 0;
}

static void mark_slot(size_t slot)
{
    marks.groups[slot / 64].reached |= slot_bit(slot);
    marks.pending[marks.pending_count++] = (uint32_t)slot;
    marks.unreached--;
}

/* A pointer to an empty array points at its block's end. C++ may put a count of 0 before it. */
static bool points_into(struct range block, uintptr_t address)
{
    const size_t size = block.end - block.start;
    if (address != block.end) return address < block.end;
    return size == 0 || (size == sizeof(size_t) && *range_words(block.start) == 0);
}

static void mark_address(uintptr_t address)
{
    const size_t slot = slot_at(address);
    const struct slot_group *group = &marks.groups[slot / 64];
    const uint64_t up_to_here = group->starts & (slot_bit(slot) | (slot_bit(slot) - 1));
    const size_t start =
        up_to_here != 0 ? (slot | 63) - (size_t)__builtin_clzll(up_to_here) : group->earlier;
    if (start != 0 && !is_reached(start) && points_into(block_in(start), address)) mark_slot(start);
}

static void mark_words(struct range range)
{
    const struct range heap = marks.heap;
    uintptr_t at = range.start + -range.start % sizeof at;
    for (; at + sizeof at <= range.end; at += sizeof at) {
        uintptr_t word = 0;
        memcpy(&word, range_words(at), sizeof word);
        if (range_contains(heap, word)) mark_address(word);
    }
}

/* As for the guard page of a coroutine's stack. */
static void forbid_reading(struct range pages)
{
    for (uintptr_t at = pages.start; at < pages.end && range_contains(marks.heap, at);
         at += GROUP_BYTES)
        marks.any_forbidden = marks.groups[slot_at(at) / 64].forbidden = true;
}

static void mark_page_of_block(struct range part)
{
    if (!marks.groups[slot_at(part.start) / 64].forbidden) mark_words(part);
}

/* Reads the blocks reached so far, and those that they lead to. */
static void follow_marks(void)
{
    while (marks.pending_count > 0) {
        const struct range block = block_in(marks.pending[--marks.pending_count]);
        if (block.end - block.start >= LARGE_BLOCK || marks.any_forbidden)
            pages_visit_written(block, false, mark_page_of_block);
        else
            mark_words(block);
    }
}

/* Notes where the live blocks are. Those that are kept, such as a parent process's, start out
 * marked. False if there is no memory for this. */
static bool start_marking(void)
{
    const struct range heap = heap_range();
    const size_t groups = (heap.end - heap.start) / GROUP_BYTES + 1;
    const size_t size = groups * (sizeof *marks.groups + 64 * sizeof *marks.pending);
    marks.groups = memory_map(size);
    if (marks.groups == NULL) return false;
    marks.pending = (uint32_t *)(marks.groups + groups);
    marks.scratch = (struct range){(uintptr_t)marks.groups, (uintptr_t)marks.groups + size};
    marks.heap = (struct range){heap.start, heap.start};

    for (struct live_block block = {0}; next_live_block(&block);) {
        const size_t slot = slot_at(block.address);
        marks.heap.end = block.address + block.size + 1;
        marks.groups[slot / 64].starts |= slot_bit(slot);
        for (size_t group = slot / 64 + 1; group <= slot_at(marks.heap.end - 1) / 64; group++)
            marks.groups[group].earlier = (uint32_t)slot;
        marks.unreached++;
        if (block.kept) mark_slot(slot);
    }
    return true;
}

#endif
