/* Runs the leak search, adds the leaks up by call site, and reports them. */
#include "leaks.h"
#include "suppressions.h"

#include "../alloc/alloc.h"
#include "../os/process.h"
#include "../report/report.h"
#include "../stack/stack.h"

#include "../../src/tool.h"

#include <stdio.h>
#include <unistd.h>

#define NO_SPARE_MEMORY "the system has no memory to spare"

enum leak_kind { DIRECT, INDIRECT, LEAK_KINDS }; /* under leaks=all, every block is DIRECT */

struct leak_total {
    size_t bytes, blocks;
};

/* The leaks that were allocated by one call stack. */
struct stack_leaks {
    bool is_used, is_suppressed;
    uint32_t site;
    struct leak_total totals[LEAK_KINDS];
};

/* The leaks of the stacks that are reported together: `count` of leaks.stacks, from `first` on. A
 * site goes by the number of its oldest stack. */
struct site_leaks {
    size_t first, count;
    struct leak_total totals[LEAK_KINDS];
    struct leak_total dependent; /* the blocks that are lost only through its direct leaks */
};

static struct {
    pid_t first_process; /* a forked child has another ID */
    struct suppressions_problem suppressions;

    const char *problem; /* why it is not known what is lost, or NULL */
    bool is_listed;      /* whether the lists below are made; leaks=all needs no search for that */
    struct leak_total reachable, lost;

    struct lost_block *blocks; /* under leaks=all, the live blocks */
    struct stack_leaks *by_stack;
    struct site_leaks *by_site;
    uint32_t *stacks, *sites; /* those that are to be reported */
    enum leak_kind kind;      /* the kind that is being reported */
    struct leak_part *parts;  /* room for one report's */
    size_t block_count, stack_count, site_count;
    uint32_t stack_limit; /* every stack's number is below it */
} leaks;

static bool wants_all_blocks(void) { return process_options()->leaks == LEAKS_ALL; }

static void add_block_to(struct leak_total *total, size_t size)
{
    total->bytes += size;
    total->blocks++;
}

void leaks_start(void)
{
    const char *path = process_options()->suppressions;
    leaks.first_process = getpid();
    if (*path != '\0') leaks.suppressions = suppressions_load(path);
}

/* ---- The C and C++ libraries' own blocks, which leaks=all leaves out ---- */

/* glibc and libstdc++ export these for memory checkers. */
void free_c_library(void) __asm__("__libc_freeres");
WEAK void free_cpp_library(void) __asm__("_ZN9__gnu_cxx9__freeresEv");
extern FILE *all_streams __asm__("_IO_list_all");

/* Has the libraries free their blocks, unless one of their functions may be running. In a forked
 * child, their locks may be held by threads that are gone. */
static void free_library_blocks(void)
{
    if (getpid() != leaks.first_process || !is_only_thread() || roots_ending_is_in_handler())
        return;
    if (free_cpp_library != NULL) free_cpp_library();
    free_c_library();
}

/* Silences the buffers that stdio still has for its streams. */
static void silence_stream_buffers(void)
{
    enum { BUFFER_IS_FROM_SETVBUF = 1 };
    for (const FILE *stream = all_streams; stream != NULL; stream = stream->_chain) {
        struct lost_block *block =
            lost_block_at(leaks.blocks, leaks.block_count, (uintptr_t)stream->_IO_buf_base);
        if (block == NULL || (stream->_flags & BUFFER_IS_FROM_SETVBUF) != 0) continue;
        block->is_silenced = true;
        block->range.end = block->range.start; /* what was printed into it silences nothing */
    }
}

/* ---- From marks to totals ---- */

/* Makes room for the lists in `leaks`. False if there is no memory. */
static bool allocate_lists(size_t most_blocks)
{
    const uint32_t limit = leaks.stack_limit = stack_table_count();
    leaks.blocks = memory_keep(most_blocks * sizeof *leaks.blocks);
    leaks.by_stack = memory_keep(limit * sizeof *leaks.by_stack);
    leaks.by_site = memory_keep(limit * sizeof *leaks.by_site);
    leaks.stacks = memory_keep(limit * sizeof *leaks.stacks);
    leaks.sites = memory_keep(limit * sizeof *leaks.sites);
    leaks.parts = memory_keep(limit * sizeof *leaks.parts);
    return leaks.blocks != NULL && leaks.by_stack != NULL && leaks.by_site != NULL &&
           leaks.stacks != NULL && leaks.sites != NULL && leaks.parts != NULL;
}

static void list_blocks(void)
{
    for (struct live_block block = {0}; live_next(&block);) {
        const bool is_lost = leaks.problem == NULL && !mark_is_set(block.address);
        add_block_to(is_lost ? &leaks.lost : &leaks.reachable, block.size);
        if (wants_all_blocks() ? block.kept : !is_lost) continue;
        struct lost_block *entry = &leaks.blocks[leaks.block_count++];
        entry->range = (struct range){block.address, block.address + block.size};
        entry->stack = block.stack;
    }
}

/* Until a stack is symbolized, only its modules can match. */
static bool is_suppressed_stack(uint32_t stack)
{
    return process_options()->suppressions[0] != '\0' &&
           symbolize_any_name(stack, suppressions_match);
}

/* Symbolizes the listed blocks' stacks, and lists those that are not suppressed. */
static void list_stacks(void)
{
    for (size_t i = 0; i < leaks.block_count; i++)
        if (!leaks.blocks[i].is_silenced) leaks.by_stack[leaks.blocks[i].stack].is_used = true;
    for (uint32_t stack = 0; stack < leaks.stack_limit; stack++)
        if (leaks.by_stack[stack].is_used && !is_suppressed_stack(stack)) symbolize_queue(stack);
    symbolize_queued();
    for (uint32_t stack = 0; stack < leaks.stack_limit; stack++) {
        struct stack_leaks *entry = &leaks.by_stack[stack];
        entry->is_suppressed = entry->is_used && is_suppressed_stack(stack);
        if (entry->is_used && !entry->is_suppressed) leaks.stacks[leaks.stack_count++] = stack;
    }
}

static void group_stacks_into_sites(void)
{
    const uint32_t *stacks = leaks.stacks;
    sort_numbers(leaks.stacks, leaks.stack_count, symbolize_compare);
    for (size_t first = 0, end = 0; first < leaks.stack_count; first = end) {
        uint32_t site = stacks[first];
        for (; end < leaks.stack_count && symbolize_same_site(site, stacks[end]); end++)
            if (stacks[end] < site) site = stacks[end];
        for (size_t i = first; i < end; i++) leaks.by_stack[stacks[i]].site = site;
        leaks.by_site[site] = (struct site_leaks){.first = first, .count = end - first};
        leaks.sites[leaks.site_count++] = site;
    }
    for (size_t i = 0; i < leaks.block_count; i++) {
        struct lost_block *block = &leaks.blocks[i];
        block->is_silenced |= leaks.by_stack[block->stack].is_suppressed;
        block->site = leaks.by_stack[block->stack].site;
    }
}

static void add_to_totals(const struct lost_block *block)
{
    if (block->through == THROUGH_NONE) return;
    const enum leak_kind kind = block->is_direct || wants_all_blocks() ? DIRECT : INDIRECT;
    const size_t size = range_length(block->range);
    add_block_to(&leaks.by_stack[block->stack].totals[kind], size);
    add_block_to(&leaks.by_site[block->site].totals[kind], size);
    if (kind == INDIRECT && block->through != THROUGH_SEVERAL)
        add_block_to(&leaks.by_site[block->through].dependent, size);
}

/* Makes the lists and the totals, after the mark phase. False if there is no memory. */
static bool summarize(void)
{
    if (!wants_all_blocks() && !process_options()->stats && mark_count_unmarked() == 0) return true;
    if (!allocate_lists(wants_all_blocks() ? live_count() : mark_count_unmarked())) return false;
    list_blocks();
    if (process_options()->leaks == LEAKS_NONE) return true;
    if (wants_all_blocks()) silence_stream_buffers();
    list_stacks();
    group_stacks_into_sites();
    if (leaks.site_count == 0) return true;
    if (!find_direct_leaks(leaks.blocks, leaks.block_count)) return false;
    for (size_t i = 0; i < leaks.block_count; i++) add_to_totals(&leaks.blocks[i]);
    return true;
}

void leaks_search(const ucontext_t *interrupted)
{
    if (process_options()->leaks == LEAKS_NONE && !process_options()->stats) return;
    const struct system_state saved = system_save_state();
    roots_note_ending(interrupted);
    if (wants_all_blocks()) free_library_blocks();
    live_lock();
    pages_start();
    leaks.problem = mark_start() ? roots_mark() : NO_SPARE_MEMORY;
    if (leaks.problem == NULL || wants_all_blocks()) {
        leaks.is_listed = summarize();
        if (!leaks.is_listed) leaks.problem = NO_SPARE_MEMORY;
    }
    pages_finish();
    live_unlock();
    system_restore_state(saved);
}

/* ---- The reports ---- */

/* A site's direct leaks weigh as much as all that is lost through them. */
static size_t weight_of(uint32_t site)
{
    const struct site_leaks *entry = &leaks.by_site[site];
    return entry->totals[leaks.kind].bytes + (leaks.kind == DIRECT ? entry->dependent.bytes : 0);
}

static int heavier_first(uint32_t a, uint32_t b)
{
    if (weight_of(a) == weight_of(b)) return symbolize_compare(a, b);
    return weight_of(a) > weight_of(b) ? -1 : 1;
}

/* Reports a site's leaks of one kind, and says whether it has any. */
static bool report_site(const struct site_leaks *site, enum leak_kind kind)
{
    size_t count = 0;
    for (size_t i = site->first; i < site->first + site->count; i++) {
        const struct leak_total total = leaks.by_stack[leaks.stacks[i]].totals[kind];
        if (total.blocks > 0)
            leaks.parts[count++] = (struct leak_part){leaks.stacks[i], total.bytes, total.blocks};
    }
    if (count == 0) return false;

    const struct leak_total dependent = site->dependent;
    char note[160];
    struct text text = {note, sizeof note, 0};
    text_format(&text, "%zu more block{s}, of %zu byte{s}, %s lost only through %s",
                dependent.blocks, dependent.bytes, dependent.blocks == 1 ? "is" : "are",
                site->totals[DIRECT].blocks == 1 ? "it" : "them");
    if (kind == DIRECT)
        report_leak(leaks.parts, count, "", dependent.blocks > 0 ? note : NULL);
    else
        report_leak(leaks.parts, count, ", lost only through another leak", NULL);
    return true;
}

bool leaks_report(void)
{
    if (process_options()->leaks == LEAKS_NONE) return false;
    if (!leaks.is_listed) {
        report_unchecked("leaks were not checked: %s", leaks.problem);
        return true;
    }
    if (leaks.suppressions.why != NULL && leaks.site_count > 0)
        report_unchecked("the file of suppressions was not used: %s", leaks.suppressions.why);

    bool has_leaks = false;
    for (leaks.kind = DIRECT; leaks.kind < LEAK_KINDS; leaks.kind++) {
        sort_numbers(leaks.sites, leaks.site_count, heavier_first);
        for (size_t i = 0; i < leaks.site_count; i++)
            has_leaks |= report_site(&leaks.by_site[leaks.sites[i]], leaks.kind);
    }
    return has_leaks;
}

void leaks_print_totals(void)
{
    char buffer[512] = "";
    struct text text = {buffer, sizeof buffer, 0};
    if (leaks.problem == NULL)
        text_format(&text,
                    "  reachable     %zu in %zu block{s}\n"
                    "  lost_bytes    %zu in %zu block{s}\n",
                    leaks.reachable.bytes, leaks.reachable.blocks, leaks.lost.bytes,
                    leaks.lost.blocks);
    report_put_process(&text, "  process       ", "\n");
    output_write(buffer);
}
