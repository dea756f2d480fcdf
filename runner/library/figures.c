#include "figures.h"

#include "../../src/heap/blocks.h"
#include "../../src/heap/survey.h"
#include "../../src/report/output.h"
#include "../../src/report/report.h"
#include "../../src/report/text.h"
#include "export.h"
#include "live.h"
#include "names.h"
#include "print.h"
#include "requests.h"
#include "tell.h"

/* ---- The measured heap ---- */

static struct mymalloc_stats measure_heap(void)
{
    struct region *region = requests_measured();
    live_lock();
    struct mymalloc_stats stats = survey_stats(regions_heap(region), &region->home->history);
    stats.requests = region->home->sample.requests;
    tell_counts(&stats);
    live_unlock();
    return stats;
}

/* As mymalloc_walk, with a stack for each block's line. */
static bool walk_with_stacks(struct mymalloc_block *block)
{
    struct region *region = requests_measured();
    struct mymalloc_heap *heap = regions_heap(region);
    if (!blocks_walk(heap, block, false)) return false;
    if (block->file == NULL) return true;
    const uint32_t stack =
        origins_stack(regions_origin(region, offset_of_payload(heap, block->address)));
    block->line = stack < frames_count() ? (int)stack : 0;
    return true;
}

/* The same with a name for its file. All are asked for at the start of a walk. */
static int walk_with_names(struct mymalloc_block *block)
{
    live_lock();
    for (struct mymalloc_block each = {0}; block->address == NULL && walk_with_stacks(&each);)
        if (each.file != NULL) names_ask((uint32_t)each.line);
    const bool has_more = walk_with_stacks(block);
    live_unlock();
    if (has_more) print_name_block(block);
    return has_more;
}

void figures_start(void)
{
    if (requests_measured() != NULL) report_set_heap(walk_with_names, measure_heap);
}

static struct live_sums sum_up_with_lock(void)
{
    live_lock();
    const struct live_sums sums = live_sum_up();
    live_unlock();
    return sums;
}

void figures_print(void)
{
    if (requests_measured() == NULL) return;
    const struct mymalloc_stats stats = measure_heap();
    report_stats(&stats, limit_of(regions_heap(requests_measured())) + MAGIC_SIZE, false);
    if (requests_was_all_in_heap()) return;
    output_write("  note          some blocks were guarded or did not fit, and are left out\n");
}

/* ---- glibc's functions ---- */

/* The two structs have the same members, of type int or size_t. Not every <malloc.h> has the second. */
#define DEFINE_MALLINFO(name, type)                                                       \
    struct name##_result {                                                                \
        type arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, \
            keepcost;                                                                     \
    };                                                                                    \
    EXPORT(struct name##_result, name, (void))                                            \
    {                                                                                     \
        const struct live_sums sums = sum_up_with_lock();                                 \
        return (struct name##_result){.arena = (type)sums.heap_bytes,                     \
                                      .hblks = (type)sums.paged_blocks,                   \
                                      .hblkhd = (type)sums.paged_bytes,                   \
                                      .uordblks = (type)sums.spans,                       \
                                      .fordblks = (type)(sums.heap_bytes - sums.spans)};  \
    }
DEFINE_MALLINFO(mallinfo, int)
DEFINE_MALLINFO(mallinfo2, size_t)

static void put_figure(struct text *text, const char *label, size_t figure)
{
    text_put(text, label);
    text_put_number(text, figure, 10);
    text_put(text, "\n");
}

EXPORT(void, malloc_stats, (void))
{
    const struct live_sums sums = sum_up_with_lock();
    char buffer[512];
    struct text text = {buffer, sizeof buffer, 0};
    text_put(&text, "mymalloc: statistics\n");
    put_figure(&text, "  live_blocks   ", sums.blocks);
    put_figure(&text, "  live_bytes    ", sums.bytes);
    put_figure(&text, "  heaps         ", sums.heaps);
    put_figure(&text, "  heap_bytes    ", sums.heap_bytes);
    put_figure(&text, "  paged_blocks  ", sums.paged_blocks);
    put_figure(&text, "  paged_bytes   ", sums.paged_bytes);
    output_write(buffer);
}

EXPORT(int, malloc_trim, (size_t spared))
{
    bool has_trimmed = false;
    (void)spared;
    for (size_t i = 0; homes_at(i) != NULL; i++) {
        spin_lock(&homes_at(i)->lock);
        for (struct region *region = homes_at(i)->first; region != NULL; region = region->next)
            if (region != requests_measured() && regions_trim(region)) has_trimmed = true;
        spin_unlock(&homes_at(i)->lock);
    }
    return has_trimmed;
}
