/* Finds the writes that went where they should not, says whose they are, and repairs the headers.
 *
 *     | header | payload | padding | low | high | use | payload |
 *                   overrun ----->             <--- underrun
 *
 * The index knows every block's span and state, so a repair needs no guess and no walk. Only a block's
 * call site and exact size can be lost, and parity usually brings those back.
 *
 * An owned heap has only its headers to say what is free, so there a damaged hole becomes a live block,
 * and a live block whose use byte is zeroed becomes a hole, and is handed out again.
 * Without the index a damaged size can't be repaired, and nothing beyond it is reached again.
 */
#include "diagnose.h"

/* ---- Repairing ---- */

enum { PARITY_IN_DOUBT = 0x100 };

/* The use byte of what is not live. */
static unsigned use_for(enum state state) { return state == STATE_RUN ? USE_FREE : USE_HELD; }

static bool has_right_use(const struct mymalloc_heap *heap, size_t start)
{
    const enum state state = blocks_state(heap, start);
    const unsigned use = header_use(memory_of(heap), start);
    return state == STATE_LIVE ? sites_is_live(heap, use) : use == use_for(state);
}

bool repair_is_intact(const struct mymalloc_heap *heap, size_t start)
{
    const struct extent block = blocks_extent(heap, start);
    if (is_empty(block)) return false;
    if (blocks_state(heap, start) == STATE_RUN) return index_is_intact_run(&heap->index, block);
    return has_right_use(heap, start) && header_size_errors(memory_of(heap), block) == 0;
}

unsigned repair_parity_errors(const struct mymalloc_heap *heap, size_t start)
{
    if (start >= parity_end(heap)) return PARITY_IN_DOUBT;
    const size_t first = start - start % WORD_SPAN;
    struct extent other = extent_of(0, index_start_of(&heap->index, first));
    unsigned errors = parity_at(heap, start);
    while (other.end < first + WORD_SPAN && blocks_next(heap, &other)) {
        if (other.start < first || blocks_state(heap, other.start) != STATE_LIVE) continue;
        errors ^= header_use(memory_of(heap), other.start);
        if (other.start != start && !repair_is_intact(heap, other.start)) errors |= PARITY_IN_DOUBT;
    }
    return errors == PARITY_IN_DOUBT ? 0 : errors;
}

/* The use byte that a live block with a damaged header should have. */
static unsigned recover_use(struct mymalloc_heap *heap, struct extent block)
{
    const unsigned found = header_use(memory_of(heap), block.start);
    const unsigned by_parity = found ^ repair_parity_errors(heap, block.start);
    if (sites_is_live(heap, by_parity)) return by_parity;

    heap->is_in_doubt = true;
    /* An overrun that stopped before the high size byte did not reach the use byte. */
    const bool stopped_short = header_size_errors(memory_of(heap), block) >> 8 == 0;
    if (stopped_short && sites_is_live(heap, found)) return found;

    const unsigned adopted = sites_adopt(heap);
    parity_flip(heap, block.start, by_parity ^ adopted);
    return adopted;
}

/* Rewrites the header at `start`, and returns where the next one is. */
static size_t repair_header(struct mymalloc_heap *heap, size_t start)
{
    const struct heap_memory *memory = memory_of(heap);
    const struct extent block = blocks_extent(heap, start);
    const enum state state = blocks_state(heap, start);
    header_write(memory, block, state == STATE_LIVE ? recover_use(heap, block) : use_for(state));
    if (start == 0) header_write_magic(memory);
    if (block.end == memory->limit && state != STATE_LIVE) header_write_guard(memory);
    return block.end;
}

void repair_padding(struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = blocks_live_use(heap, start);
    if ((use & USE_HAS_PADDING) == 0) return;
    const struct extent block = blocks_extent(heap, start);
    const size_t length = padding_length(heap, block);
    if (length == 0 || !padding_ends_agree(heap, block)) heap->is_in_doubt = true;
    sites_adjust(heap, (ptrdiff_t)length);
    parity_flip(heap, start, USE_HAS_PADDING);
    header_set_use(memory_of(heap), start, use - USE_HAS_PADDING);
}

/* ---- Naming a block in a report ---- */

void damage_blame(const struct mymalloc_heap *heap, size_t start, struct mymalloc_error *error)
{
    const struct extent block = blocks_extent(heap, start);
    const struct call_site origin = blocks_origin(heap, start);
    error->origin_file = origin.file;
    error->origin_line = origin.line;
    error->size = blocks_size(heap, block);
    if (error->kind == MYMALLOC_OVERRUN && error->size < capacity_of(block))
        error->size_is_bound = padding_length(heap, block) == 0;
}

static void blame_for(enum mymalloc_error_kind kind, const struct mymalloc_heap *heap, size_t start,
                      struct mymalloc_error *error)
{
    error->kind = kind;
    error->block = payload_at(heap, start);
    damage_blame(heap, start, error);
}

/* ---- The marks that a write leaves ---- */

/* Whether a live block with an undamaged use byte is at `start`, and something wrote past its end. */
static bool is_overrun(const struct mymalloc_heap *heap, size_t start)
{
    struct block block;
    block.extent = blocks_extent(heap, start);
    block.use = blocks_live_use(heap, start);
    return block.use != USE_FREE && !padding_check(heap, &block, false);
}

/* Whether one write may have run through the header at `start`, and on into the next. */
static bool is_run_through(const struct mymalloc_heap *heap, size_t start)
{
    const size_t end = index_end(&heap->index, start);
    return MYMALLOC_INDEX && end < limit_of(heap) && !has_right_use(heap, start) &&
           index_is_written_over(&heap->index, end);
}

/* Moves `*damaged` back to the first header that the same write may have reached. Returns the start
 * of the live block before that, or NONE. */
static size_t trace_back(const struct mymalloc_heap *heap, size_t *damaged)
{
    while (*damaged != 0) {
        const size_t before = index_start_of(&heap->index, *damaged - 1);
        if (!is_run_through(heap, before))
            return blocks_state(heap, before) == STATE_LIVE ? before : NONE;
        *damaged = before;
    }
    return NONE;
}

/* Whether a write came out of a live block, through all its padding, and onto the next low size byte. */
static bool is_run_out_of(const struct mymalloc_heap *heap, struct extent block)
{
    if (!padding_is_run_past(heap, block.end)) return false;
    return (header_use(memory_of(heap), block.start) & USE_HAS_PADDING) == 0 ||
           !padding_has_first_byte(heap, block);
}

/* strcat writes from the first zero that it finds. If the block that starts with `payload` has none,
 * that is the next header's high size byte. */
static bool is_appended_to(const struct mymalloc_heap *heap, const void *payload, size_t damaged)
{
    const struct extent next = blocks_extent(heap, damaged);
    if (payload == NULL || is_empty(next) || capacity_of(next) > 0xFF) return false;
    const unsigned errors = header_size_errors(memory_of(heap), next);
    if (errors == 0 || (errors & 0xFF) != 0 || has_right_use(heap, damaged)) return false;
    const unsigned char *byte = (const unsigned char *)payload,
                        *end = memory_of(heap)->base + damaged;
    while (byte < end && peek(byte) != 0) byte++;
    return byte == end;
}

/* ---- A damaged header ----
 *
 *     what is wrong                                     verdict
 *     the end of the block before, and the low byte     an overrun of the block before
 *     those, and a live block's use byte                that overrun, or an underrun of this block
 *     the other two bytes, after a string with no end   either of those two
 *     anything else in a live block's header            an underrun
 *     anything else                                     a damaged heap
 */

static void name_as_next(struct mymalloc_error *error)
{
    error->next_block = error->block;
    error->next_file = error->origin_file;
    error->next_line = error->origin_line;
}

/* The block before may have been freed since, with no sign of the write at its own end. */
static void blame_freed_string(const struct mymalloc_heap *heap,
                               const struct quarantine *quarantine, size_t damaged,
                               struct mymalloc_error *error)
{
    if (error->kind == MYMALLOC_UNDERRUN) name_as_next(error);
    error->kind = MYMALLOC_OVERRUN;
    error->block =
        quarantine_describe(quarantine, memory_of(heap)->base + damaged, MOST_PADDING + 1, error);
}

static const void *payload_before(const struct mymalloc_heap *heap,
                                  const struct quarantine *quarantine, size_t before,
                                  size_t damaged)
{
    struct mymalloc_error unused;
    if (before != NONE) return payload_at(heap, before);
    const void *freed =
        quarantine_describe(quarantine, memory_of(heap)->base + damaged, MOST_PADDING + 1, &unused);
    if (offset_of_payload(heap, freed) >= damaged) return NULL;
    return (const char *)freed + LEAST_CAPACITY - 1; /* past any quick list's link */
}

enum finding damage_examine_header(struct mymalloc_heap *heap, const struct quarantine *quarantine,
                                   size_t damaged, struct mymalloc_error *error)
{
    const size_t before = trace_back(heap, &damaged);
    const bool is_lost = !MYMALLOC_INDEX && is_empty(blocks_extent(heap, damaged));
    const bool is_from_before =
        (before != NONE && is_run_out_of(heap, extent_of(before, damaged))) ||
        is_appended_to(heap, payload_before(heap, quarantine, before, damaged), damaged);
    size_t last = damaged; /* a write that went downwards, as a stack grows, came from here */
    while (!is_lost && is_run_through(heap, last)) last = index_end(&heap->index, last);
    const bool may_be_underrun = !is_lost && blocks_state(heap, last) == STATE_LIVE &&
                                 !(is_from_before && has_right_use(heap, last));

    for (size_t next = damaged; !is_lost && next <= last;) {
        const size_t start = next;
        next = repair_header(heap, start);
        if (start != last) repair_padding(heap, start); /* the write went through that too */
    }

    if (may_be_underrun) {
        blame_for(MYMALLOC_UNDERRUN, heap, last, error);
    } else {
        error->kind = MYMALLOC_DAMAGED;
        error->block = payload_at(heap, damaged);
        if (before != NONE) damage_blame(heap, before, error);
    }
    if (is_from_before && before == NONE) {
        blame_freed_string(heap, quarantine, damaged, error);
    } else if (is_from_before) {
        if (may_be_underrun) name_as_next(error);
        blame_for(MYMALLOC_OVERRUN, heap, before, error);
    }

    if (is_lost) return FOUND_BEYOND_REPAIR;
    if (before != NONE && error->kind != MYMALLOC_DAMAGED && is_overrun(heap, before))
        repair_padding(heap, before); /* so that the write is reported only once */
    return FOUND_AND_REPAIRED;
}

/* ---- Any block ---- */

/* Whether parity shows that a block which seems overrun has had its use byte changed instead. */
static bool has_changed_use(const struct mymalloc_heap *heap, size_t start)
{
    const unsigned errors = repair_parity_errors(heap, start);
    return errors != 0 && sites_is_live(heap, header_use(memory_of(heap), start) ^ errors);
}

enum finding damage_examine(struct mymalloc_heap *heap, const struct quarantine *quarantine,
                            size_t start, struct mymalloc_error *error)
{
    if (!repair_is_intact(heap, start))
        return damage_examine_header(heap, quarantine, start, error);
    if (!is_overrun(heap, start)) return FOUND_NOTHING;
    if (has_changed_use(heap, start)) return damage_examine_header(heap, quarantine, start, error);

    const size_t end = index_end(&heap->index, start);
    const bool is_last = end == limit_of(heap);
    if (!is_last && !repair_is_intact(heap, end))
        return damage_examine_header(heap, quarantine, end, error);
    blame_for(MYMALLOC_OVERRUN, heap, start, error);
    if (error->size_is_bound) heap->is_in_doubt = true;
    if (is_last) header_write_guard(memory_of(heap));
    const bool has_padding = (header_use(memory_of(heap), start) & USE_HAS_PADDING) != 0;
    return is_last || has_padding ? FOUND_AND_REPAIRED : FOUND_BEYOND_REPAIR;
}

enum finding damage_examine_held(struct quarantine *quarantine, struct mymalloc_error *error)
{
    struct mymalloc_heap *heap = quarantine_find_write(quarantine, error);
    if (heap == NULL) return FOUND_NOTHING;
    if (error->offset >= 0 || !MYMALLOC_INDEX) return FOUND_AND_REPAIRED;
    const size_t start = (size_t)offset_of_payload(heap, error->block);
    fill_bytes(error, 0, sizeof *error);
    return damage_examine_header(heap, quarantine, start, error);
}

/* ---- A whole heap ---- */

/* A use byte that was changed to one that another live block has shows only in the parity. */
static enum finding examine_parity(struct mymalloc_heap *heap, struct mymalloc_error *error)
{
    for (size_t start = 0; start < parity_end(heap); start += WORD_SPAN) {
        const unsigned errors = repair_parity_errors(heap, start);
        if (errors == 0) continue;
        parity_flip(heap, start, errors);
        heap->is_in_doubt = true;
        error->kind = MYMALLOC_DAMAGED;
        return FOUND_AND_REPAIRED;
    }
    return FOUND_NOTHING;
}

/* Examines one heap from `*from` on until there is a fault, and leaves in `*from` where to go on. */
static enum finding audit_heap(struct mymalloc_heap *heap, const struct quarantine *quarantine,
                               size_t *from, struct mymalloc_error *error)
{
    const size_t limit = limit_of(heap);
    size_t start = *from < limit ? index_start_of(&heap->index, *from) : limit;
    if (start == NONE) start = 0; /* the walk from the front will come to the damage */
    for (; start < limit; start = *from) {
        const enum finding finding = damage_examine(heap, quarantine, start, error);
        const bool was_header = finding != FOUND_NOTHING && error->block != payload_at(heap, start);
        *from = was_header ? start : index_end(&heap->index, start);
        if (finding != FOUND_NOTHING) return finding;
    }
    if (!header_has_magic(memory_of(heap)))
        return damage_examine_header(heap, quarantine, 0, error);
    return examine_parity(heap, error);
}

bool damage_audit(struct audit *audit, const struct quarantine *quarantine,
                  struct mymalloc_error *error)
{
    enum finding finding = FOUND_NOTHING;
    while (audit->heap != NULL && finding == FOUND_NOTHING) {
        finding = audit_heap(audit->heap, quarantine, &audit->from, error);
        if (finding == FOUND_AND_REPAIRED) break;
        audit->heap = banks_next(audit->heap);
        audit->from = 0;
    }
    return finding != FOUND_NOTHING;
}
