#include "owners.h"

#include "frames.h"
#include "memory.h"
#include "pages.h"
#include "pointers.h"

/* Spreads from one block to all that it leads to. */
static struct {
    struct lost_block *blocks;
    size_t count;
    struct lost_block *first, *current, *pending;
    bool (*reach)(struct lost_block *block); /* true if the flood goes on from that block */
} flood;

struct lost_block *owners_block_at(struct lost_block *blocks, size_t count, uintptr_t pointer)
{
    if (count == 0 || pointer < blocks[0].range.start) return NULL;
    for (; count > 1; count -= count / 2)
        if (blocks[count / 2].range.start <= pointer) blocks += count / 2;
    return pointers_reach(pointer, blocks->range) ? blocks : NULL;
}

static void flood_words(struct range words)
{
    for (uintptr_t word = 0; pointers_next(&words, &word);) {
        struct lost_block *block = owners_block_at(flood.blocks, flood.count, word);
        if (block == NULL || !flood.reach(block) || block->is_pending) continue;
        block->is_pending = true;
        block->next_pending = flood.pending;
        flood.pending = block;
    }
}

static void flood_from(struct lost_block *first, bool (*reach)(struct lost_block *block))
{
    flood.first = flood.pending = first;
    flood.reach = reach;
    first->next_pending = NULL;
    while (flood.pending != NULL) {
        flood.current = flood.pending;
        flood.pending = flood.current->next_pending;
        flood.current->is_pending = false;
        pages_visit_block(flood.current->range, flood_words);
    }
}

/* ---- A block that no flood has reached is an owner, until a later flood reaches it. ---- */

static bool disown(struct lost_block *block)
{
    const bool is_new = !block->was_seen;
    block->was_seen = true;
    block->is_owner = block == flood.first;
    return is_new;
}

static void try_as_owner(struct lost_block *block)
{
    if (block->was_seen) return;
    block->was_seen = block->is_owner = true;
    flood_from(block, disown);
}

/* The order only settles who owns a ring. Silenced blocks go first, so that theirs stay silent. */
static bool choose_owners(struct lost_block *blocks, size_t count)
{
    const uint32_t sites = frames_count();
    struct lost_block **of_site = memory_keep(sites * sizeof(struct lost_block *));
    if (of_site == NULL) return false;
    for (size_t i = count; i-- > 0;) {
        if (blocks[i].is_silenced) try_as_owner(&blocks[i]);
        blocks[i].next_of_site = of_site[blocks[i].site];
        of_site[blocks[i].site] = &blocks[i];
    }
    for (uint32_t site = 0; site < sites; site++)
        for (struct lost_block *block = of_site[site]; block != NULL; block = block->next_of_site)
            try_as_owner(block);
    return true;
}

/* ---- Each owner's site is then handed down. A block changes at most twice. ---- */

static bool hand_down(struct lost_block *block)
{
    const uint32_t before = block->through, through = flood.current->through;
    if (block->is_silenced || block->is_owner || before == through) return false;
    block->through = before == THROUGH_NONE ? through : THROUGH_SEVERAL;
    return block->through != before;
}

bool owners_find(struct lost_block *blocks, size_t count)
{
    flood.blocks = blocks;
    flood.count = count;
    if (!choose_owners(blocks, count)) return false;
    for (size_t i = 0; i < count; i++) blocks[i].through = THROUGH_NONE;
    for (struct lost_block *block = blocks; block < blocks + count; block++) {
        if (!block->is_owner || block->is_silenced) continue;
        block->through = block->site;
        flood_from(block, hand_down);
    }
    return true;
}
