/* At exit: adds up the lost blocks by where they came from, and reports the largest totals first. */
#ifndef MYMALLOC_RUN_LEAKS_H
#define MYMALLOC_RUN_LEAKS_H

#include "print.h"
#include "roots.h"

struct total {
    size_t bytes, blocks;
};

struct leak {
    uint32_t stack;
    struct total total;
};

static struct {
    bool taken;
    const char *problem; /* why the totals are not known, or NULL */
    struct total reachable, lost;
    struct leak *leaks; /* one for each stack, at first in the place of its number */
    size_t leak_count;
} census;

static void add_to(struct total *total, struct total more)
{
    total->bytes += more.bytes;
    total->blocks += more.blocks;
}

static void count_blocks(bool marked)
{
    for (struct live_block block = {0}; next_live_block(&block);) {
        const struct total one = {block.size, 1};
        const bool lost = marked && !is_reached(slot_at(block.address));
        add_to(lost ? &census.lost : &census.reachable, one);
        if (options.all_leaks ? block.kept : !lost) continue;
        const uint32_t stack = stack_of_block(&block);
        census.leaks[stack].stack = stack;
        add_to(&census.leaks[stack].total, one);
    }
}

static void take_census(void)
{
    if (census.taken) return;
    census.taken = true;
    const struct system_state saved = system_save_state();
    note_exiting_thread();
    LOCK();
    census.problem = mark_reachable_blocks();
    const size_t stacks = frames_count();
    census.leaks = memory_map(stacks * sizeof *census.leaks);
    if (census.leaks == NULL) census.problem = NO_SPARE_MEMORY;
    const bool is_wanted = marks.unreached > 0 || options.all_leaks || options.stats;
    if (census.leaks != NULL && is_wanted) count_blocks(census.problem == NULL);
    UNLOCK();
    for (size_t stack = 0; census.leaks != NULL && stack < stacks; stack++)
        if (census.leaks[stack].total.blocks > 0)
            census.leaks[census.leak_count++] = census.leaks[stack];
    system_restore_state(saved);
}

/* ---- Putting them in order ---- */

static int by_place(const struct leak *a, const struct leak *b)
{
    struct places left, right;
    list_places(a->stack, stack_depth(), &left);
    list_places(b->stack, stack_depth(), &right);
    for (size_t i = 0; i < left.count && i < right.count; i++) {
        const int order = strverscmp(left.names[i], right.names[i]);
        if (order != 0) return order;
    }
    return (int)left.count - (int)right.count;
}

static int by_size(const struct leak *a, const struct leak *b)
{
    if (a->total.bytes == b->total.bytes) return by_place(a, b);
    return a->total.bytes > b->total.bytes ? -1 : 1;
}

/* Shell's sort, since qsort allocates. */
static void sort_leaks(int (*compare)(const struct leak *, const struct leak *))
{
    struct leak *leaks = census.leaks;
    for (size_t gap = census.leak_count; gap > 1;) {
        gap = (gap + 1) / 3;
        for (size_t i = gap; i < census.leak_count; i++) {
            const struct leak moving = leaks[i];
            size_t place = i;
            for (; place >= gap && compare(&leaks[place - gap], &moving) > 0; place -= gap)
                leaks[place] = leaks[place - gap];
            leaks[place] = moving;
        }
    }
}

/* One line may hold several calls, as when the compiler unrolls a loop. */
static void join_leaks_from_one_place(void)
{
    size_t count = 0;
    sort_leaks(by_place);
    for (const struct leak *leak = census.leaks; leak < census.leaks + census.leak_count; leak++) {
        if (count > 0 && by_place(&census.leaks[count - 1], leak) == 0)
            add_to(&census.leaks[count - 1].total, leak->total);
        else
            census.leaks[count++] = *leak;
    }
    census.leak_count = count;
}

/* ---- The hooks ---- */

static void report_lost_blocks(void)
{
    take_census();
    if (census.problem != NULL && (!options.all_leaks || census.leaks == NULL))
        report_unchecked("leaks were not checked: ", census.problem);

    LOCK();
    for (size_t i = 0; i < census.leak_count; i++) ask_for_names(census.leaks[i].stack);
    find_names();
    UNLOCK();
    join_leaks_from_one_place();
    sort_leaks(by_size);
    for (const struct leak *leak = census.leaks; leak < census.leaks + census.leak_count; leak++)
        report_leak(place_of(stack_marker, (int)leak->stack), leak->total.bytes,
                    leak->total.blocks);
}

static void put_total(struct text *text, const char *label, struct total total)
{
    put(text, label);
    put_number(text, total.bytes, 10);
    put(text, " in ");
    put_count(text, total.blocks, " block");
    put(text, "\n");
}

static void print_census(void)
{
    char buffer[512];
    struct text text = {buffer, sizeof buffer, 0};
    take_census();
    if (census.problem == NULL) {
        put_total(&text, "  reachable     ", census.reachable);
        put_total(&text, "  lost_bytes    ", census.lost);
    }
    put_process(&text, "  process       ", "\n");
    write_report_text(buffer);
}

#endif
