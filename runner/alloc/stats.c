/* The statistics of the runner's heaps. */
#include "alloc.h"

#include "../os/os.h"
#include "../report/report.h"
#include "../stack/stack.h"

#include "../../src/heap/heap.h"
#include "../../src/report/report.h"
#include "../../src/report/text.h"

/* ---- The measured heap ---- */

static struct mymalloc_stats measure_heap(void)
{
    struct segment *segment = requests_measured();
    live_lock();
    struct mymalloc_stats stats =
        statistics_for_client(segment_heap(segment), &segment->arena->quarantine);
    stats.requests = segment->arena->sample.requests;
    report_get_counts(&stats);
    live_unlock();
    return stats;
}

/* As mymalloc_walk, with a stack for each block's line. */
static bool walk_with_stacks(struct mymalloc_block *block)
{
    struct segment *segment = requests_measured();
    struct mymalloc_heap *heap = segment_heap(segment);
    if (!blocks_walk(heap, block, false)) return false;
    if (block->file == NULL) return true;
    const uint32_t stack = tag_stack(segment_tag(segment, offset_of_payload(heap, block->address)));
    block->line = stack < stack_table_count() ? (int)stack : 0;
    return true;
}

/* The same with a name for its file. All are asked for at the start of a walk. */
static int walk_with_names(struct mymalloc_block *block)
{
    live_lock();
    for (struct mymalloc_block each = {0}; block->address == NULL && walk_with_stacks(&each);)
        if (each.file != NULL) symbolize_queue((uint32_t)each.line);
    const bool has_more = walk_with_stacks(block);
    live_unlock();
    if (has_more) print_name_block(block);
    return has_more;
}

void stats_start(void)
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

void stats_print(void)
{
    if (requests_measured() == NULL) return;
    const struct mymalloc_stats stats = measure_heap();
    report_stats(&stats, limit_of(segment_heap(requests_measured())) + MAGIC_SIZE, false);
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
                                      .hblks = (type)sums.guarded_blocks,                 \
                                      .hblkhd = (type)sums.guarded_bytes,                 \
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
    put_figure(&text, "  paged_blocks  ", sums.guarded_blocks);
    put_figure(&text, "  paged_bytes   ", sums.guarded_bytes);
    output_write(buffer);
}

EXPORT(int, malloc_trim, (size_t spared))
{
    bool has_trimmed = false;
    (void)spared;
    for (size_t i = 0; arena_at(i) != NULL; i++) {
        spin_lock(&arena_at(i)->lock);
        for (struct segment *segment = arena_at(i)->first; segment != NULL; segment = segment->next)
            if (segment != requests_measured() && segment_trim(segment)) has_trimmed = true;
        spin_unlock(&arena_at(i)->lock);
    }
    return has_trimmed;
}
