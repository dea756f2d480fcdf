/* Adds the leaks up by call site, and reports them. */
#include "leaks.h"
#include "suppressions.h"

#include "../alloc/alloc.h"
#include "../os/os.h"
#include "../report/report.h"
#include "../stack/stack.h"

#include "../../src/platform/lock.h"
#include "../../src/report/options.h"
#include "../../src/report/report.h"
#include "../../src/report/text.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* glibc and libstdc++ export these for memory checkers. */
void free_c_library(void) __asm__("__libc_freeres");
WEAK void free_cpp_library(void) __asm__("_ZN9__gnu_cxx9__freeresEv");
extern FILE *all_streams __asm__("_IO_list_all");

static void runtime_free_own_blocks(void)
{
    if (free_cpp_library != NULL) free_cpp_library();
    free_c_library();
}

static void runtime_visit_buffers(void (*visit)(uintptr_t buffer))
{
    enum { BUFFER_IS_FROM_SETVBUF = 1 };
    for (const FILE *stream = all_streams; stream != NULL; stream = stream->_chain)
        if ((stream->_flags & BUFFER_IS_FROM_SETVBUF) == 0) visit((uintptr_t)stream->_IO_buf_base);
}

struct leak_total {
    size_t bytes, blocks;
};

/* The stacks that are reported together: `count` of listed.stacks, from `first` on. */
struct leak_site {
    size_t first, count;
    struct leak_total direct;   /* see leaks.h; under leaks=all, every block */
    struct leak_total indirect; /* blocks from here that are lost through others */
    struct leak_total taken;    /* blocks from anywhere that are lost only through these */
};

struct leak_summary {
    const char *problem; /* why it is not known what is lost, or NULL */
    bool is_listed;      /* under leaks=all, the sites may be known all the same */
    struct leak_total reachable, lost;
    struct leak_site *sites; /* by the number of a stack, which has been named */
    uint32_t *stacks;        /* those that have a site */
    size_t stack_count;
};

#define NO_SPARE_MEMORY "the system has no memory to spare"

/* What is known of each stack, by its number. */
struct stack_note {
    bool is_used, is_suppressed;
    uint32_t site;
    struct leak_total direct, indirect;
};

static struct {
    const struct options *options;
    struct lost_block *blocks; /* or under leaks=all, the live ones */
    size_t count;
    struct stack_note *notes;
    uint32_t stack_limit;
    uint32_t *stacks; /* those that are to be reported, in the order of symbolize_compare */
    size_t stack_count;
    struct leak_part *parts; /* room for one report's */
} listed;

static void add_block_to(struct leak_total *total, size_t size)
{
    total->bytes += size;
    total->blocks++;
}

/* ---- The blocks ---- */

static bool make_lists(struct leak_summary *summary, size_t most_blocks)
{
    listed.stack_limit = stack_table_count();
    listed.blocks = memory_keep(most_blocks * sizeof *listed.blocks);
    listed.notes = memory_keep(listed.stack_limit * sizeof *listed.notes);
    summary->sites = memory_keep(listed.stack_limit * sizeof *summary->sites);
    summary->stacks = memory_keep(listed.stack_limit * sizeof *summary->stacks);
    listed.stacks = memory_keep(listed.stack_limit * sizeof *listed.stacks);
    listed.parts = memory_keep(listed.stack_limit * sizeof *listed.parts);
    return listed.blocks != NULL && listed.notes != NULL && summary->sites != NULL &&
           summary->stacks != NULL && listed.stacks != NULL && listed.parts != NULL;
}

static void list_blocks(struct leak_summary *summary)
{
    for (struct live_block block = {0}; live_next(&block);) {
        const bool is_lost = summary->problem == NULL && !mark_is_set(block.address);
        add_block_to(is_lost ? &summary->lost : &summary->reachable, block.size);
        if (listed.options->leaks == LEAKS_ALL ? block.kept : !is_lost) continue;
        struct lost_block *entry = &listed.blocks[listed.count++];
        entry->range = (struct range){block.address, block.address + block.size};
        entry->stack = block.stack;
    }
}

static void silence_buffer(uintptr_t buffer)
{
    struct lost_block *block = lost_block_at(listed.blocks, listed.count, buffer);
    if (block == NULL) return;
    block->is_silenced = true;
    block->range.end = block->range.start; /* what was printed into it silences nothing */
}

/* ---- Their stacks ---- */

/* Until a stack is named, only its modules can match. */
static bool is_suppressed_stack(uint32_t stack)
{
    return listed.options->suppressions[0] != '\0' && symbolize_any_name(stack, suppressions_match);
}

static void name_used_stacks(void)
{
    for (size_t i = 0; i < listed.count; i++)
        if (!listed.blocks[i].is_silenced) listed.notes[listed.blocks[i].stack].is_used = true;
    for (uint32_t stack = 0; stack < listed.stack_limit; stack++)
        if (listed.notes[stack].is_used && !is_suppressed_stack(stack)) symbolize_queue(stack);
    symbolize_queued();
    for (uint32_t stack = 0; stack < listed.stack_limit; stack++) {
        struct stack_note *note = &listed.notes[stack];
        note->is_suppressed = note->is_used && is_suppressed_stack(stack);
        if (note->is_used && !note->is_suppressed) listed.stacks[listed.stack_count++] = stack;
    }
}

/* Groups the stacks that are reported together. The oldest of each group stands for it. */
static void join_stacks_into_sites(struct leak_summary *summary)
{
    const uint32_t *stacks = listed.stacks;
    sort_numbers(listed.stacks, listed.stack_count, symbolize_compare);
    for (size_t first = 0, end = 0; first < listed.stack_count; first = end) {
        uint32_t site = stacks[first];
        for (; end < listed.stack_count && symbolize_same_site(site, stacks[end]); end++)
            if (stacks[end] < site) site = stacks[end];
        for (size_t i = first; i < end; i++) listed.notes[stacks[i]].site = site;
        summary->sites[site] = (struct leak_site){.first = first, .count = end - first};
        summary->stacks[summary->stack_count++] = site;
    }
    for (struct lost_block *block = listed.blocks; block < listed.blocks + listed.count; block++) {
        block->is_silenced |= listed.notes[block->stack].is_suppressed;
        block->site = listed.notes[block->stack].site;
    }
}

/* ---- The totals ---- */

static void add_up_sites(struct leak_site *sites)
{
    for (const struct lost_block *block = listed.blocks; block < listed.blocks + listed.count;
         block++) {
        const size_t size = block->range.end - block->range.start;
        if (block->through == THROUGH_NONE) continue;
        if (block->is_direct || listed.options->leaks == LEAKS_ALL) {
            add_block_to(&sites[block->site].direct, size);
            add_block_to(&listed.notes[block->stack].direct, size);
            continue;
        }
        add_block_to(&sites[block->site].indirect, size);
        add_block_to(&listed.notes[block->stack].indirect, size);
        if (block->through != THROUGH_SEVERAL) add_block_to(&sites[block->through].taken, size);
    }
}

/* False if there is no memory for this. */
static bool count_blocks(struct leak_summary *summary)
{
    const bool wants_all = listed.options->leaks == LEAKS_ALL;
    if (!wants_all && !listed.options->stats && mark_count_unmarked() == 0) return true;
    if (!make_lists(summary, wants_all ? live_count() : mark_count_unmarked())) return false;
    list_blocks(summary);
    if (listed.options->leaks == LEAKS_NONE) return true;
    if (wants_all) runtime_visit_buffers(silence_buffer);
    name_used_stacks();
    join_stacks_into_sites(summary);
    if (summary->stack_count == 0) return true;
    if (!find_direct_leaks(listed.blocks, listed.count)) return false;
    add_up_sites(summary->sites);
    return true;
}

static void leak_summary_make(const struct options *options, struct leak_summary *summary)
{
    listed.options = options;
    live_lock();
    pages_start();
    summary->problem = mark_start() ? roots_mark() : NO_SPARE_MEMORY;
    if (summary->problem == NULL || options->leaks == LEAKS_ALL) {
        summary->is_listed = count_blocks(summary);
        if (!summary->is_listed) summary->problem = NO_SPARE_MEMORY;
    }
    pages_finish();
    live_unlock();
}

static struct {
    const struct options *options;
    pid_t process; /* the one that they were read in */
    struct suppressions_problem suppressions;
    bool is_counted;
    struct leak_summary summary;
} leaks;

void leaks_start(const struct options *options)
{
    leaks.options = options;
    leaks.process = getpid();
    if (options->suppressions[0] != '\0')
        leaks.suppressions = suppressions_load(options->suppressions);
}

/* In a forked child, the libraries' locks may be held by threads that are gone. */
static bool can_free_runtime(void)
{
    return getpid() == leaks.process && is_only_thread() && !roots_ending_is_in_handler();
}

static void summarize_once(const ucontext_t *interrupted)
{
    if (leaks.is_counted) return;
    leaks.is_counted = true;
    const struct system_state saved = system_save_state();
    roots_note_ending(interrupted);
    if (leaks.options->leaks == LEAKS_ALL && can_free_runtime()) runtime_free_own_blocks();
    LOCK();
    leak_summary_make(leaks.options, &leaks.summary);
    UNLOCK();
    system_restore_state(saved);
}

/* ---- The reports ---- */

static int larger_first(size_t a_bytes, size_t b_bytes, uint32_t a, uint32_t b)
{
    if (a_bytes == b_bytes) return symbolize_compare(a, b);
    return a_bytes > b_bytes ? -1 : 1;
}

static int by_direct_bytes(uint32_t a, uint32_t b)
{
    const struct leak_site *left = &leaks.summary.sites[a], *right = &leaks.summary.sites[b];
    return larger_first(left->direct.bytes + left->taken.bytes,
                        right->direct.bytes + right->taken.bytes, a, b);
}

static int by_indirect_bytes(uint32_t a, uint32_t b)
{
    const struct leak_site *sites = leaks.summary.sites;
    return larger_first(sites[a].indirect.bytes, sites[b].indirect.bytes, a, b);
}

static void print_leak(const struct leak_site *site, bool is_direct, const char *note)
{
    size_t count = 0;
    for (size_t i = site->first; i < site->first + site->count; i++) {
        const uint32_t stack = listed.stacks[i];
        const struct leak_total total =
            is_direct ? listed.notes[stack].direct : listed.notes[stack].indirect;
        if (total.blocks > 0)
            listed.parts[count++] = (struct leak_part){stack, total.bytes, total.blocks};
    }
    if (count > 0)
        report_leak(listed.parts, count, is_direct ? "" : ", lost only through another leak", note);
}

static bool print_direct(const struct leak_site *site)
{
    char note[160];
    struct text text = {note, sizeof note, 0};
    text_format(&text, "%zu more block{s}, of %zu byte{s}, %s lost only through %s",
                site->taken.blocks, site->taken.bytes, site->taken.blocks == 1 ? "is" : "are",
                site->direct.blocks == 1 ? "it" : "them");
    print_leak(site, true, site->taken.blocks > 0 ? note : NULL);
    return site->direct.blocks > 0;
}

bool leaks_report(const ucontext_t *interrupted)
{
    const struct leak_summary *summary = &leaks.summary;
    if (leaks.options->leaks == LEAKS_NONE) return false;
    summarize_once(interrupted);
    if (!summary->is_listed) {
        report_unchecked("leaks were not checked: %s", summary->problem);
        return true;
    }
    if (leaks.suppressions.why != NULL && summary->stack_count > 0)
        report_unchecked("the file of suppressions was not used: %s", leaks.suppressions.why);

    bool has_leaks = false;
    sort_numbers(summary->stacks, summary->stack_count, by_direct_bytes);
    for (size_t i = 0; i < summary->stack_count; i++)
        has_leaks |= print_direct(&summary->sites[summary->stacks[i]]);
    sort_numbers(summary->stacks, summary->stack_count, by_indirect_bytes);
    for (size_t i = 0; i < summary->stack_count; i++)
        print_leak(&summary->sites[summary->stacks[i]], false, NULL);
    return has_leaks;
}

/* ---- stats=1 ---- */

static void put_leak_total(struct text *text, const char *label, struct leak_total total)
{
    text_format(text, "%s%zu in %zu block{s}\n", label, total.bytes, total.blocks);
}

void leaks_print_totals(const ucontext_t *interrupted)
{
    char buffer[512] = "";
    struct text text = {buffer, sizeof buffer, 0};
    summarize_once(interrupted);
    if (leaks.summary.problem == NULL) {
        put_leak_total(&text, "  reachable     ", leaks.summary.reachable);
        put_leak_total(&text, "  lost_bytes    ", leaks.summary.lost);
    }
    report_put_process(&text, "  process       ", "\n");
    output_write(buffer);
}
