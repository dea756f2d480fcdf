#include "tool.h"

#include "api/api.h"
#include "heap/diagnose.h"
#include "heap/heap.h"

#if MYMALLOC_TOOL

/*     | struct tool_heap | a table of tags | the heap's own tables | the heap |
 *
 * A heap can tell only about a hundred call sites apart, and each generation of forked children needs
 * a set of its own. So a tag's low 5 bits serve as the block's line. Its other bits go in tables with
 * a byte for each grain of the heap. The first holds 13-bit tags, and more are added when needed.
 */
enum { LINE_BITS = 5, MOST_TAG_TABLES = 4 };

struct tool_heap {
    struct linked_heap linked;
    struct quarantine *quarantine;
    unsigned char *tags[MOST_TAG_TABLES];
    unsigned tag_tables;
    struct quarantine own_quarantine;
};

BUILD_REQUIRES((int)TOOL_ALIGNMENT == (int)GRAIN && TOOL_SIZE_CLASSES == QUICK_SPAN / GRAIN + 1,
               tool_h_must_agree_with_the_heap);

/* ---- Opening ---- */

static size_t bytes_before_tables(size_t size)
{
    return ROUND_UP(sizeof(struct tool_heap) + size / GRAIN + 1, (size_t)64);
}

size_t tool_heap_bytes(size_t size, size_t page)
{
    return bytes_before_tables(size) + init_table_bytes(size, HEAP_MAIN) + page + size + GUARD;
}

struct tool_heap *tool_open(void *memory, size_t size, size_t page, const struct tool_heap *first,
                            size_t debug_size)
{
    struct tool_heap *tool = memory;
    tool->own_quarantine.debug_option = debug_size != 0;
    quarantine_set_heap_size(&tool->own_quarantine, debug_size);
    tool->quarantine = first != NULL ? first->quarantine : &tool->own_quarantine;
    tool->tags[tool->tag_tables++] = (unsigned char *)(tool + 1);
    init_heap_and_tables(&tool->linked.heap, (char *)memory + bytes_before_tables(size), size,
                         page);
    return tool;
}

/* ---- Tags ---- */

static struct call_site site_of_number(uint32_t number) { return site_at("(tag)", (int)number); }
static struct call_site site_of_tag(uint32_t tag)
{
    return site_of_number(tag % (1U << LINE_BITS));
}

static bool make_room_for_tag(struct tool_heap *tool, uint32_t tag)
{
    while (UNLIKELY((uint64_t)tag >> (LINE_BITS + 8 * tool->tag_tables) != 0)) {
        unsigned char *table = tool_needs_memory(tool, limit_of(&tool->linked.heap) / GRAIN + 1);
        if (table == NULL) return false;
        tool->tags[tool->tag_tables++] = table;
    }
    return true;
}

static void *store_tag(struct tool_heap *tool, void *payload, uint32_t tag)
{
    if (payload == NULL) return NULL;
    const size_t grain = offset_of_payload(&tool->linked.heap, payload) / GRAIN;
    tool->tags[0][grain] = (unsigned char)(tag >> LINE_BITS);
    for (unsigned table = 1; UNLIKELY(table < tool->tag_tables); table++)
        tool->tags[table][grain] = (unsigned char)(tag >> (LINE_BITS + 8 * table));
    return payload;
}

/* Returns the tag of the block at `start`, whose call site is `site`. */
static uint32_t load_tag(const struct tool_heap *tool, size_t start, struct call_site site)
{
    if (UNLIKELY(site.file == NULL)) return TOOL_LOST_TAG;
    uint32_t tag = (uint32_t)site.line | (uint32_t)tool->tags[0][start / GRAIN] << LINE_BITS;
    for (unsigned table = 1; UNLIKELY(table < tool->tag_tables); table++)
        tag |= (uint32_t)tool->tags[table][start / GRAIN] << (LINE_BITS + 8 * table);
    return tag;
}

/* The tables may soon describe another block, so the quarantine's newest entry gets whole tags. */
static void store_tags_of_freed(struct quarantine *quarantine, uint32_t allocated, uint32_t freed)
{
    struct freed_block *entry =
        &quarantine->ring[(quarantine->next + QUARANTINE_LENGTH - 1U) % QUARANTINE_LENGTH];
    entry->origin_line = (int)allocated;
    entry->freed_line = (int)freed;
}

static uint32_t tag_of_block_over(const struct tool_heap *tool, uintptr_t address, int line)
{
    const struct mymalloc_heap *heap = &tool->linked.heap;
    const size_t start = index_start_of(&heap->index, address - (uintptr_t)memory_of(heap)->base);
    return load_tag(tool, start, site_of_number((uint32_t)line));
}

struct tool_tags tool_tags_in(const struct tool_heap *tool, const struct mymalloc_error *error)
{
    struct tool_tags tags = {0, 0, 0};
    uintptr_t address = (uintptr_t)error->block;
    if (error->kind == MYMALLOC_DAMAGED) address -= HEADER + 1; /* it names the block before */
    if (error->freed_file != NULL) {
        tags.allocated = (uint32_t)error->origin_line;
        tags.freed = (uint32_t)error->freed_line;
    } else if (error->origin_file != NULL) {
        tags.allocated = tag_of_block_over(tool, address, error->origin_line);
    }
    if (error->next_file != NULL)
        tags.next_allocated =
            tag_of_block_over(tool, (uintptr_t)error->next_block, error->next_line);
    return tags;
}

/* ---- Allocate, validate, free and resize ---- */

size_t tool_size_class(size_t size)
{
    return size <= QUICK_SPAN - HEADER ? span_for(need_for(size)) / GRAIN : 0;
}

void *tool_reuse(struct tool_heap *tool, size_t size, uint32_t tag)
{
    struct mymalloc_heap *heap = &tool->linked.heap;
    struct extent block;
    if (!make_room_for_tag(tool, tag) || !quick_take(heap, need_for(size), &block)) return NULL;
    return store_tag(tool, heap_hand_out(heap, block, size, site_of_tag(tag)), tag);
}

bool tool_has_hole(const struct tool_heap *tool, size_t size)
{
    return (size_t)tool->linked.heap.index.tree.root >= need_for(size);
}

/* The tool has other heaps, so the quick lists are emptied only if they hold much of this one. */
static bool has_room_for(struct mymalloc_heap *heap, size_t size)
{
    if (index_most_room(&heap->index) >= need_for(size)) return true;
    if (quick_bytes(heap) <= limit_of(heap) / 16) return false;
    return quick_empty(heap) && index_most_room(&heap->index) >= need_for(size);
}

static const struct alignment *alignment_or_usual(struct alignment *more, size_t bytes, size_t size)
{
    return bytes != 0 ? heap_alignment(more, bytes, size) : NULL;
}

NOINLINE static bool meets_damage(struct mymalloc_heap *heap, size_t size,
                                  const struct alignment *alignment)
{
    return diagnose_is_obstructed(heap, size, alignment);
}

void *tool_allocate(struct tool_heap *tool, size_t size, size_t alignment, uint32_t tag,
                    bool *is_obstructed)
{
    struct mymalloc_heap *heap = &tool->linked.heap;
    if (size >= limit_of(heap) || !has_room_for(heap, size) || !make_room_for_tag(tool, tag))
        return NULL;
    struct alignment more;
    const struct alignment *aligned = alignment_or_usual(&more, alignment, size);
    void *payload = allocator_take(heap, size, site_of_tag(tag), aligned);
    if (payload == NULL) *is_obstructed = meets_damage(heap, size, aligned);
    return store_tag(tool, payload, tag);
}

bool tool_validate(struct tool_heap *tool, const void *pointer, struct tool_block *block)
{
    const struct mymalloc_heap *heap = &tool->linked.heap;
    struct block valid;
    if (!quarantine_make_room(tool->quarantine) || !resize_validate(heap, pointer, &valid))
        return false;
    block->size = valid.size;
    block->tag = load_tag(tool, valid.extent.start, sites_origin(heap, valid.use));
    block->start = valid.extent.start;
    block->end = valid.extent.end;
    block->use = valid.use;
    return true;
}

static struct block heap_block(const struct tool_block *block)
{
    return (struct block){
        .extent = extent_of(block->start, block->end), .size = block->size, .use = block->use};
}

size_t tool_contents(const struct tool_heap *tool, const struct tool_block *block)
{
    const struct block valid = heap_block(block);
    return resize_bytes_to_copy(&tool->linked.heap, tool->quarantine, &valid);
}

size_t tool_free(struct tool_heap *tool, const struct tool_block *block, uint32_t tag)
{
    const struct block valid = heap_block(block);
    allocator_release(&tool->linked.heap, tool->quarantine, &valid, site_of_number(tag));
    store_tags_of_freed(tool->quarantine, block->tag, tag);
    return (size_t)tool->linked.heap.site_table->spans.below_peak;
}

void *tool_resize(struct tool_heap *tool, const struct tool_block *block, size_t size, uint32_t tag)
{
    struct mymalloc_heap *heap = &tool->linked.heap;
    const struct block valid = heap_block(block);
    struct extent room;
    if (!make_room_for_tag(tool, tag) || resize_find_room(heap, valid.extent, &room) != NONE)
        return NULL;
    void *payload =
        resize_block(heap, heap, tool->quarantine, &valid, room, size, site_of_tag(tag));
    if (payload != NULL && payload != payload_at(heap, block->start))
        store_tags_of_freed(tool->quarantine, block->tag, tag);
    return store_tag(tool, payload, tag);
}

/* ---- Explain a failure ---- */

bool tool_explain_pointer(struct tool_heap *tool, const void *pointer, struct mymalloc_error *error)
{
    return diagnose_pointer(&tool->linked.heap, tool->quarantine, pointer, error);
}

bool tool_explain_request(struct tool_heap *tool, size_t size, size_t alignment,
                          struct mymalloc_error *error)
{
    struct alignment more;
    return diagnose_request(&tool->linked.heap, tool->quarantine, size,
                            alignment_or_usual(&more, alignment, size), error);
}

/* Only a look at the whole heap takes in the magic number and the parity. */
bool tool_find_damage(struct tool_heap *tool, uintptr_t *from, uintptr_t end,
                      struct mymalloc_error *error)
{
    struct mymalloc_heap *heap = &tool->linked.heap;
    const uintptr_t base = (uintptr_t)memory_of(heap)->base, top = base + limit_of(heap);
    fill_bytes(error, 0, sizeof *error);
    *from = LARGER(*from, base);
    if (end > top && *from <= top) {
        struct audit audit = {heap, *from - base};
        const bool is_found = damage_audit(&audit, tool->quarantine, error);
        *from = audit.heap != NULL ? base + audit.from : end;
        return is_found;
    }
    while (*from < SMALLER(end, top)) {
        const size_t start = index_start_of(&heap->index, *from - base);
        *from = base + blocks_extent(heap, start).end;
        if (damage_examine(heap, tool->quarantine, start, error) != FOUND_NOTHING) return true;
    }
    return false;
}

bool tool_find_stale_write(struct tool_heap *tool, struct mymalloc_error *error)
{
    fill_bytes(error, 0, sizeof *error);
    return damage_examine_held(tool->quarantine, error) != FOUND_NOTHING;
}

/* ---- Walk and measure ---- */

bool tool_next_block(const struct tool_heap *tool, struct tool_block *block)
{
    const struct mymalloc_heap *heap = &tool->linked.heap;
    for (struct extent extent = extent_of(0, block->end); blocks_next(heap, &extent);) {
        if (blocks_state(heap, extent.start) != STATE_LIVE) continue;
        const unsigned use = blocks_live_use(heap, extent.start);
        const bool is_known = use != USE_FREE;
        block->payload = payload_at(heap, extent.start);
        block->size = blocks_size(heap, extent);
        block->tag =
            is_known ? load_tag(tool, extent.start, sites_origin(heap, use)) : TOOL_LOST_TAG;
        block->is_kept = is_known && sites_is_kept(heap, use);
        block->end = extent.end;
        return true;
    }
    return false;
}

bool tool_walk(struct tool_heap *tool, struct mymalloc_block *block, uint32_t *tag)
{
    struct mymalloc_heap *heap = &tool->linked.heap;
    if (!blocks_walk(heap, block, false)) return false;
    *tag =
        load_tag(tool, offset_of_payload(heap, block->address), site_at(block->file, block->line));
    block->file = NULL;
    block->line = 0;
    return true;
}

size_t tool_size(const struct tool_heap *tool, const void *pointer)
{
    return blocks_size_at(&tool->linked.heap, pointer);
}

struct tool_totals tool_totals(const struct tool_heap *tool)
{
    struct statistics all;
    if (!sites_totals(&tool->linked.heap, &all.live))
        statistics_take(&tool->linked.heap, tool->quarantine, &all);
    return (struct tool_totals){all.live.blocks, all.live.bytes, all.live.spans};
}

struct mymalloc_stats tool_stats(const struct tool_heap *tool)
{
    return statistics_for_client(&tool->linked.heap, tool->quarantine);
}

/* ---- The whole heap ---- */

void tool_keep_all(struct tool_heap *tool)
{
    if (!sites_keep_sites(&tool->linked.heap)) blocks_keep_all(&tool->linked.heap);
}

bool tool_drain(struct tool_heap *tool)
{
    struct mymalloc_heap *heap = &tool->linked.heap;
    (void)quarantine_release(tool->quarantine, 0);
    (void)quick_empty(heap);
    return blocks_state(heap, 0) == STATE_RUN && blocks_extent(heap, 0).end == limit_of(heap);
}

bool tool_trim(struct tool_heap *tool, size_t least,
               void (*discard)(const void *memory, size_t size))
{
    struct mymalloc_heap *heap = &tool->linked.heap;
    bool has_trimmed = false;
    (void)quick_empty(heap);
    sites_reset_peaks(heap);
    for (struct extent run = extent_of(0, 0); run.end < limit_of(heap);) {
        run = index_first_fit(&heap->index, run.end, least);
        if (is_empty(run)) break;
        if (!index_is_intact_run(&heap->index, run)) continue; /* that is still to be reported */
        header_write(memory_of(heap), run, USE_FREE); /* its other holes' headers are about to go */
        discard(payload_at(heap, run.start), capacity_of(run));
        for (unsigned table = 0; table < tool->tag_tables; table++)
            discard(tool->tags[table] + run.start / GRAIN, span_of(run) / GRAIN);
        has_trimmed = true;
    }
    return has_trimmed;
}

#endif
