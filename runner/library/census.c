#include "census.h"

#include "../../src/options/options.h"
#include "frames.h"
#include "live.h"
#include "marks.h"
#include "memory.h"
#include "names.h"
#include "owners.h"
#include "pages.h"
#include "roots.h"
#include "runtime.h"
#include "sort.h"
#include "suppressions.h"

#include <string.h>

#define NO_SPARE_MEMORY "the system has no memory to spare"

/* What is known of each stack, by its number. */
struct stack_note {
    bool is_used, is_suppressed;
    uint32_t site;
};

static struct {
    const struct options *options;
    struct lost_block *blocks; /* or under leaks=all, the live ones */
    size_t count;
    struct stack_note *notes;
    uint32_t stack_limit;
} listed;

static void add_block_to(struct census_total *total, size_t size)
{
    total->bytes += size;
    total->blocks++;
}

/* ---- The blocks ---- */

static bool make_lists(struct census *census, size_t most_blocks)
{
    listed.stack_limit = frames_count();
    listed.blocks = memory_keep(most_blocks * sizeof *listed.blocks);
    listed.notes = memory_keep(listed.stack_limit * sizeof *listed.notes);
    census->sites = memory_keep(listed.stack_limit * sizeof *census->sites);
    census->stacks = memory_keep(listed.stack_limit * sizeof *census->stacks);
    return listed.blocks != NULL && listed.notes != NULL && census->sites != NULL &&
           census->stacks != NULL;
}

/* For now, a block's site is its own stack. */
static void list_blocks(struct census *census)
{
    for (struct live_block block = {0}; live_next(&block);) {
        const bool is_lost = census->problem == NULL && !marks_is_marked(block.address);
        add_block_to(is_lost ? &census->lost : &census->reachable, block.size);
        if (listed.options->all_leaks ? block.kept : !is_lost) continue;
        struct lost_block *entry = &listed.blocks[listed.count++];
        entry->range = (struct range){block.address, block.address + block.size};
        entry->site = block.stack;
    }
}

static void silence_buffer(uintptr_t buffer)
{
    struct lost_block *block = owners_block_at(listed.blocks, listed.count, buffer);
    if (block == NULL) return;
    block->is_silenced = true;
    block->range.end = block->range.start; /* what was printed into it silences nothing */
}

/* ---- Their stacks ---- */

/* Until a stack is named, only its binaries can match. */
static bool is_suppressed_stack(uint32_t stack)
{
    for (; stack != 0; stack = frames_at(stack)->callee) {
        const struct frame *frame = frames_at(stack);
        if (suppressions_match(frame->binary->path)) return true;
        for (const struct named_place *place = frame->place; place != NULL; place = place->outer)
            if (suppressions_match(place->function) || suppressions_match(place->file)) return true;
    }
    return false;
}

static void name_used_stacks(struct census *census)
{
    for (size_t i = 0; i < listed.count; i++)
        if (!listed.blocks[i].is_silenced) listed.notes[listed.blocks[i].site].is_used = true;
    for (uint32_t stack = 0; stack < listed.stack_limit; stack++)
        if (listed.notes[stack].is_used && !is_suppressed_stack(stack)) names_ask(stack);
    names_find();
    for (uint32_t stack = 0; stack < listed.stack_limit; stack++) {
        struct stack_note *note = &listed.notes[stack];
        note->is_suppressed = note->is_used && is_suppressed_stack(stack);
        if (note->is_used && !note->is_suppressed) census->stacks[census->stack_count++] = stack;
    }
}

int census_compare_places(uint32_t a, uint32_t b)
{
    struct names left, right;
    names_list(a, (size_t)listed.options->stack, &left);
    names_list(b, (size_t)listed.options->stack, &right);
    for (size_t i = 0; i < left.count && i < right.count; i++) {
        const int order = strverscmp(left.places[i]->text, right.places[i]->text);
        if (order != 0) return order;
    }
    return (int)left.count - (int)right.count;
}

static int by_place_and_age(uint32_t a, uint32_t b)
{
    const int order = census_compare_places(a, b);
    return order != 0 ? order : (a > b) - (a < b);
}

/* One line may hold several calls, as when the compiler unrolls a loop. The oldest of their stacks
 * stands for them all. */
static void join_stacks_into_sites(struct census *census)
{
    uint32_t *stacks = census->stacks;
    size_t sites = 0;
    sort_numbers(stacks, census->stack_count, by_place_and_age);
    for (size_t i = 0; i < census->stack_count; i++) {
        if (sites == 0 || census_compare_places(stacks[sites - 1], stacks[i]) != 0)
            stacks[sites++] = stacks[i];
        listed.notes[stacks[i]].site = stacks[sites - 1];
    }
    census->stack_count = sites;
    for (struct lost_block *block = listed.blocks; block < listed.blocks + listed.count; block++) {
        block->is_silenced |= listed.notes[block->site].is_suppressed;
        block->site = listed.notes[block->site].site;
    }
}

/* ---- The totals ---- */

static void add_up_sites(struct census_site *sites)
{
    for (const struct lost_block *block = listed.blocks; block < listed.blocks + listed.count;
         block++) {
        const size_t size = block->range.end - block->range.start;
        if (block->through == THROUGH_NONE) continue;
        if (block->is_owner || listed.options->all_leaks) {
            add_block_to(&sites[block->site].owners, size);
            continue;
        }
        add_block_to(&sites[block->site].followers, size);
        if (block->through != THROUGH_SEVERAL) add_block_to(&sites[block->through].taken, size);
    }
}

/* False if there is no memory for this. */
static bool count_blocks(struct census *census)
{
    const bool wants_all = listed.options->all_leaks;
    if (!wants_all && !listed.options->stats && marks_count_unmarked() == 0) return true;
    if (!make_lists(census, wants_all ? live_count() : marks_count_unmarked())) return false;
    list_blocks(census);
    if (listed.options->no_leaks) return true;
    if (wants_all) runtime_visit_buffers(silence_buffer);
    name_used_stacks(census);
    join_stacks_into_sites(census);
    if (census->stack_count == 0) return true;
    if (!owners_find(listed.blocks, listed.count)) return false;
    add_up_sites(census->sites);
    return true;
}

void census_take(const struct options *options, struct census *census)
{
    listed.options = options;
    live_lock();
    pages_start();
    census->problem = marks_start() ? roots_mark() : NO_SPARE_MEMORY;
    if (census->problem == NULL || options->all_leaks) {
        census->is_listed = count_blocks(census);
        if (!census->is_listed) census->problem = NO_SPARE_MEMORY;
    }
    pages_finish();
    live_unlock();
}
