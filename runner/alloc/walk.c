/* Visits every live block. */
#include "alloc.h"

#include "../../src/heap/diagnose.h"
#include "../../src/heap/heap.h"
#include "../../src/platform/lock.h"

void live_lock(void)
{
    lock_enter();
    for (size_t i = 0; arena_at(i) != NULL; i++) spin_lock(&arena_at(i)->lock);
    spin_lock(address_map_lock());
}

void live_unlock(void)
{
    spin_unlock(address_map_lock());
    for (size_t i = 0; arena_at(i) != NULL; i++) spin_unlock(&arena_at(i)->lock);
    lock_leave();
}

bool live_is_locked_here(void)
{
    for (size_t i = 0; arena_at(i) != NULL; i++)
        if (spin_is_mine(&arena_at(i)->lock)) return true;
    return spin_is_mine(address_map_lock()) || lock_is_inside();
}

/* ---- Areas ---- */

static struct area *area_after(const struct area *area)
{
    return address_map_from(area->range.end);
}

/* A segment's further tables of tags are areas too. */
static bool holds_heap(const struct area *area)
{
    return area->segment != NULL && area->segment->range.start == area->range.start;
}

static bool holds_live_block(const struct area *area)
{
    return area->segment == NULL && !area->block.is_freed;
}

struct range live_own_range(uintptr_t from)
{
    const struct area *area = address_map_from(from);
    return area != NULL ? area->range : range_of(NULL, 0);
}

/* ---- The walk ---- */

static bool next_in_segment(struct live_block *block)
{
    const struct mymalloc_heap *heap = segment_heap(block->segment);
    for (struct extent extent = extent_of(0, block->offset); blocks_next(heap, &extent);) {
        if (blocks_state(heap, extent.start) != STATE_LIVE) continue;
        const uint32_t stack = tag_stack(segment_tag(block->segment, extent.start));
        block->address = (uintptr_t)payload_at(heap, extent.start);
        block->size = blocks_size(heap, extent);
        block->stack = stack < stack_table_count() ? stack : 0;
        block->kept = blocks_is_kept(heap, extent.start);
        block->offset = extent.end;
        return true;
    }
    return false;
}

bool live_next(struct live_block *block)
{
    while (block->segment == NULL || !next_in_segment(block)) {
        const struct area *area = address_map_from(block->area_end);
        if (area == NULL) return false;
        *block = (struct live_block){.address = area->block.address,
                                     .size = area->block.size,
                                     .stack = tag_stack(area->block.tag),
                                     .kept = area->block.is_kept,
                                     .segment = holds_heap(area) ? area->segment : NULL,
                                     .area_end = area->range.end};
        if (holds_live_block(area)) break;
    }
    return true;
}

size_t live_size_at(uintptr_t address)
{
    const struct area *area = address_map_at(address);
    if (area->segment == NULL) return area->block.size;
    const struct mymalloc_heap *heap = segment_heap(area->segment);
    return blocks_size(heap, blocks_extent(heap, offset_of_payload(heap, range_pointer(address))));
}

struct live_sums live_sum_up(void)
{
    struct live_sums sums = {0};
    for (const struct area *area = address_map_from(0); area != NULL; area = area_after(area)) {
        struct live_totals totals = {0};
        if (holds_heap(area)) {
            totals = segment_totals(area->segment, &area->segment->arena->quarantine);
            sums.heaps++;
            sums.heap_bytes += limit_of(segment_heap(area->segment)) + MAGIC_SIZE;
        } else if (holds_live_block(area)) {
            totals = (struct live_totals){.blocks = 1, .bytes = area->block.size};
            sums.guarded_blocks++;
            sums.guarded_bytes += range_length(area->block.pages);
        }
        sums.blocks += totals.blocks;
        sums.bytes += totals.bytes;
        sums.spans += totals.spans;
    }
    return sums;
}

size_t live_count(void) { return live_sum_up().blocks; }

/* Keeping whole lines writes to no block, so the child goes on sharing its parent's pages. */
void live_keep_all(void)
{
    for (struct area *area = address_map_from(0); area != NULL; area = area_after(area)) {
        if (holds_live_block(area)) area->block.is_kept = true;
        if (holds_heap(area) && !sites_keep_sites(segment_heap(area->segment)))
            blocks_keep_all(segment_heap(area->segment));
    }
}

/* ---- Stray writes ---- */

static bool find_damage_in(struct segment *segment, uintptr_t *from, struct mymalloc_error *error)
{
    const uintptr_t base = (uintptr_t)memory_of(segment_heap(segment))->base;
    struct audit audit = {segment_heap(segment), *from > base ? *from - base : 0};
    if (!damage_audit(&audit, &segment->arena->quarantine, error)) return false;
    segment_complete(error);
    *from = audit.heap != NULL ? base + audit.from : segment->range.end;
    return true;
}

bool live_find_damage(uintptr_t *from, struct mymalloc_error *error)
{
    for (const struct area *area = address_map_from(*from); area != NULL; area = area_after(area)) {
        if (holds_heap(area) && find_damage_in(area->segment, from, error)) return true;
        if (holds_live_block(area) && guarded_repair(&area->block, error)) return true;
        *from = area->range.end;
    }
    for (size_t i = 0; arena_at(i) != NULL; i++) {
        if (damage_examine_held(&arena_at(i)->quarantine, error) == FOUND_NOTHING) continue;
        segment_complete(error);
        return true;
    }
    return false;
}
