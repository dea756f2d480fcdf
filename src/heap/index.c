#include "index.h"

#if MYMALLOC_INDEX

/* ---- The bitmaps ---- */

INLINE bool is_compact(const struct index *index) { return UNLIKELY(index->taken == index->freed); }

/* A change of state unmarks before it marks, so that it also works where the two bitmaps are one. */
INLINE void mark(bit_word *bitmap, size_t offset)
{
    bitmap[offset / WORD_SPAN] |= only_bit(offset / GRAIN);
}

INLINE void unmark(bit_word *bitmap, size_t offset)
{
    bitmap[offset / WORD_SPAN] &= ~only_bit(offset / GRAIN);
}

/* Says what starts at an offset of a compact index. A hole that touched the last run would be part of
 * it, so such a header is a damaged live block's. */
COLD static enum state state_by_header(const struct index *index, size_t offset)
{
    if (!has_bit(index->taken[offset / WORD_SPAN], offset / GRAIN)) return STATE_NOTHING;
    const size_t end = header_hole_end(&index->memory, offset);
    if (end != 0 && end < index->last) return STATE_RUN;
    return header_use(&index->memory, offset) == USE_HELD ? STATE_HELD : STATE_LIVE;
}

/* A bit for each block or run in one word that is in this state. Not for a compact index. */
INLINE bit_word starts_in(const struct index *index, size_t word, enum state state)
{
    const bit_word taken = index->taken[word], freed = index->freed[word];
    return (state & STATE_LIVE ? taken : ~taken) & (state & STATE_RUN ? freed : ~freed);
}

/* `offset` is before `last`. */
INLINE bool has_state(const struct index *index, size_t offset, enum state state)
{
    if (is_compact(index)) return state_by_header(index, offset) == state;
    return has_bit(starts_in(index, offset / WORD_SPAN, state), offset / GRAIN);
}

/* ---- From one edge to the next ---- */

INLINE bit_word edges_in(const struct index *index, size_t word)
{
    return index->taken[word] | index->freed[word];
}

INLINE size_t words_in_stretch(const struct index *index)
{
    return is_compact(index) ? STRETCH(true) / WORD_SPAN : STRETCH(false) / WORD_SPAN;
}

INLINE size_t leaf_of(const struct index *index, size_t offset)
{
    return is_compact(index) ? offset / STRETCH(true) : offset / STRETCH(false);
}

/* The nearest word that has an edge, going one way from `word` itself. There is one. */
COLD static size_t find_word_with_edge(const struct index *index, size_t word, direction way)
{
    const size_t words = words_in_stretch(index);
    for (; edges_in(index, word) == 0; word += way) {
        const size_t leaf = leaf_of(index, word * WORD_SPAN);
        if (tree_leaf(&index->tree, leaf) != 0) continue;
        /* Jump to just before the next stretch that has an edge. */
        word = tree_next(&index->tree, leaf, way, 1) * words + (way == AFTER ? BEFORE : words);
    }
    return word;
}

/* The first edge after `offset`, which is before `last`. */
INLINE size_t edge_after(const struct index *index, size_t offset)
{
    size_t word = offset / WORD_SPAN;
    const bit_word later = edges_in(index, word) >> offset / GRAIN % WORD_BITS >> 1;
    assert_that(offset < index->last);
    if (!UNLIKELY(later == 0)) return offset + GRAIN + lowest_bit(later) * GRAIN;
    if (UNLIKELY(edges_in(index, ++word) == 0)) word = find_word_with_edge(index, word, AFTER);
    return word * WORD_SPAN + lowest_bit(edges_in(index, word)) * GRAIN;
}

/* The last edge before `offset`, which is not 0. */
INLINE size_t edge_before(const struct index *index, size_t offset)
{
    size_t word = offset / WORD_SPAN;
    bit_word earlier = edges_in(index, word) & (only_bit(offset / GRAIN) - 1);
    if (earlier == 0) {
        if (UNLIKELY(edges_in(index, --word) == 0)) word = find_word_with_edge(index, word, BEFORE);
        earlier = edges_in(index, word);
    }
    return word * WORD_SPAN + highest_bit(earlier) * GRAIN;
}

/* The start of the run that ends at the block at `start`, or `start` if none does. */
INLINE size_t run_before(const struct index *index, size_t start)
{
    if (start == 0) return start;
    const size_t before = edge_before(index, start);
    return has_state(index, before, STATE_RUN) ? before : start;
}

/* ---- The runs that start in one stretch ---- */

COLD static bit_word runs_by_headers(const struct index *index, size_t word)
{
    bit_word runs = 0;
    for (bit_word edges = index->taken[word]; edges != 0; edges &= edges - 1) {
        const size_t start = word * WORD_SPAN + lowest_bit(edges) * GRAIN;
        if (index_state(index, start) == STATE_RUN && start < index->last)
            runs |= edges & (0 - edges);
    }
    return runs;
}

/* Goes through the runs of a stretch, from `from` on, and returns the first that `need` fits in. If there
 * is none the result is empty, and `*largest` has been raised to what the stretch's leaf should be. */
INLINE struct extent scan_stretch(const struct index *index, size_t leaf, size_t from, size_t need,
                                  size_t *largest)
{
    size_t word = leaf * words_in_stretch(index);
    do {
        bit_word runs =
            is_compact(index) ? runs_by_headers(index, word) : starts_in(index, word, STATE_RUN);
        if (*largest == 0) *largest = edges_in(index, word) != 0;
        for (; runs != 0; runs &= runs - 1) {
            const size_t start = word * WORD_SPAN + lowest_bit(runs) * GRAIN;
            const struct extent run = extent_of(start, edge_after(index, start));
            const size_t room = room_in(run);
            if (room >= need && start >= from) return run;
            *largest = LARGER(*largest, room);
        }
    } while ((++word & (words_in_stretch(index) - 1)) != 0 &&
             word * WORD_SPAN < index->last + GRAIN);
    return extent_of(0, 0);
}

/* ---- First fit ---- */

INLINE struct extent fit_in_last_run(const struct index *index, size_t need)
{
    const struct extent last = extent_of(index->last, index->memory.limit);
    return fits_in(last, need) ? last : extent_of(last.end, last.end);
}

struct extent index_first_fit(const struct index *index, size_t need)
{
    if ((size_t)index->tree.root < need) return fit_in_last_run(index, need);
    size_t largest = 1;
    const struct extent run =
        scan_stretch(index, tree_first(&index->tree, need), 0, need, &largest);
    /* Only a compact index, misled by a damaged header, can fail to find the run there. */
    return UNLIKELY(is_empty(run)) ? index_next_fit(index, 0, need) : run;
}

RARE struct extent index_next_fit(const struct index *index, size_t from, size_t need)
{
    for (size_t leaf = leaf_of(index, from), largest = 1; leaf != NONE;
         leaf = tree_next(&index->tree, leaf, AFTER, need)) {
        if (tree_leaf(&index->tree, leaf) < need) continue;
        const struct extent run = scan_stretch(index, leaf, from, need, &largest);
        if (!is_empty(run)) return run;
    }
    return fit_in_last_run(index, need);
}

/* ---- Keeping the leaves exact ---- */

RARE static void recount_leaf(struct index *index, size_t leaf)
{
    size_t largest = 0;
    (void)scan_stretch(index, leaf, 0, NONE, &largest);
    tree_lower(&index->tree, leaf, largest);
}

RARE static void note_first_edge(struct index *index, size_t offset)
{
    const size_t leaf = leaf_of(index, offset);
    tree_grow(&index->tree, leaf);
    tree_raise(&index->tree, leaf, 1);
}

INLINE void add_edge(struct index *index, size_t offset)
{
    const bool is_first = index->taken[offset / WORD_SPAN] == 0;
    mark(index->taken, offset);
    if (UNLIKELY(is_first)) note_first_edge(index, offset);
}

INLINE void add_run(struct index *index, struct extent run)
{
    mark(index->freed, run.start);
    tree_raise(&index->tree, leaf_of(index, run.start), room_in(run));
}

/* Lowers the leaf at `offset`, if what has gone from there had the most room in its stretch. */
INLINE void note_gone(struct index *index, size_t offset, size_t room)
{
    const size_t leaf = leaf_of(index, offset);
    if (tree_leaf(&index->tree, leaf) <= room) recount_leaf(index, leaf);
}

INLINE void remove_edge(struct index *index, size_t offset)
{
    unmark(index->taken, offset);
    if (UNLIKELY(edges_in(index, offset / WORD_SPAN) == 0)) note_gone(index, offset, 1);
}

/* ---- Taking and freeing ---- */

/*     before    | run                  |
 *     after     | front | block | rest |    There may be no front, and no rest. */
void index_take(struct index *index, struct extent run, struct extent block)
{
    const bool is_last = run.end == index->memory.limit;
    assert_that(run.start <= block.start && block.start < block.end && block.end <= run.end);
    if (is_last) {
        index->last = block.end;
        add_edge(index, ROUND_UP(block.end, GRAIN));
    } else {
        unmark(index->freed, run.start);
        mark(index->taken, run.start);
        if (block.end != run.end) add_run(index, extent_of(block.end, run.end));
    }
    if (UNLIKELY(block.start != run.start)) {
        add_edge(index, block.start);
        unmark(index->taken, run.start);
        add_run(index, extent_of(run.start, block.start));
    }
    if (!is_last) note_gone(index, run.start, room_in(run));
}

/*     before    | run or nothing | block | the last run |
 *     after     | the last run                          |    */
INLINE void free_into_last_run(struct index *index, size_t start, struct extent block)
{
    index->last = start;
    if (start != block.start) {
        unmark(index->freed, start);
        mark(index->taken, start);
        remove_edge(index, block.start);
        note_gone(index, start, room_in(extent_of(start, block.start)));
    }
    remove_edge(index, ROUND_UP(block.end, GRAIN));
}

/*     before    | run or nothing | block | run or nothing |
 *     after     | run                                     |    */
size_t index_free(struct index *index, struct extent block)
{
    struct extent run = extent_of(run_before(index, block.start), block.end);
    if (block.end == index->last) {
        free_into_last_run(index, run.start, block);
        return index->memory.limit;
    }
    if (has_state(index, block.end, STATE_RUN)) run.end = edge_after(index, block.end);
    if (run.start == block.start) unmark(index->taken, block.start);
    add_run(index, run);
    if (run.start != block.start) remove_edge(index, block.start);
    if (run.end != block.end) {
        unmark(index->freed, block.end);
        if (leaf_of(index, block.end) != leaf_of(index, run.start))
            note_gone(index, block.end, room_in(extent_of(block.end, run.end)));
    }
    return run.end;
}

void index_set_held(struct index *index, size_t start, bool is_held)
{
    if (is_held)
        mark(index->freed, start);
    else if (!is_compact(index))
        unmark(index->freed, start);
}

/* ---- Checking the headers against the index ---- */

INLINE bool could_start_block(const struct index *index, uintptr_t offset)
{
    return !UNLIKELY(offset % GRAIN != 0 || offset >= index->last);
}

/* The last edge may lie just past the limit. */
INLINE size_t end_of(const struct index *index, size_t start)
{
    const size_t edge = edge_after(index, start);
    return SMALLER(edge, index->last);
}

/* In a compact index every edge has both bits, and the use byte says the rest. */
bool index_validate(const struct index *index, uintptr_t offset, struct extent *block)
{
    const size_t start = (size_t)offset, word = start / WORD_SPAN;
    if (!could_start_block(index, offset)) return false;
    if (UNLIKELY(!has_bit(starts_in(index, word, STATE_LIVE), start / GRAIN)) &&
        !(is_compact(index) && has_bit(index->taken[word], start / GRAIN)))
        return false;
    *block = extent_of(start, end_of(index, start));
    return !UNLIKELY(header_size_errors(&index->memory, *block) != 0);
}

bool index_is_held(const struct index *index, size_t start, size_t end)
{
    if (!could_start_block(index, start)) return false;
    if (UNLIKELY(!has_bit(starts_in(index, start / WORD_SPAN, STATE_HELD), start / GRAIN)))
        return false;
    if (is_compact(index) && header_use(&index->memory, start) != USE_HELD) return false;
    return !UNLIKELY(end_of(index, start) != end ||
                     header_size_errors(&index->memory, extent_of(start, end)) != 0);
}

bool index_is_intact_run(const struct index *index, struct extent run)
{
    const struct heap_memory *memory = &index->memory;
    if (UNLIKELY(header_use(memory, run.start) != USE_FREE)) return false;
    return header_size_errors(memory, run) == 0 || header_second_hole(memory, run) != 0;
}

bool index_is_written_over(const struct index *index, size_t start)
{
    const struct extent next = extent_of(start, index_end(index, start));
    if ((header_size_errors(&index->memory, next) & 0xFF) == 0) return false;
    return index_state(index, start) != STATE_RUN || header_second_hole(&index->memory, next) == 0;
}

/* ---- Other questions ---- */

enum state index_state(const struct index *index, size_t start)
{
    const size_t word = start / WORD_SPAN;
    if (start >= index->last) return STATE_RUN;
    if (is_compact(index)) return state_by_header(index, start);
    return (enum state)(STATE_LIVE * has_bit(index->taken[word], start / GRAIN) +
                        STATE_RUN * has_bit(index->freed[word], start / GRAIN));
}

size_t index_end(const struct index *index, size_t start)
{
    return start >= index->last ? index->memory.limit : end_of(index, start);
}

size_t index_start_of(const struct index *index, size_t offset)
{
    return offset >= index->last ? index->last : edge_before(index, offset + GRAIN);
}

size_t index_run_before(const struct index *index, size_t end)
{
    return end == index->memory.limit ? index->last : run_before(index, end);
}

size_t index_most_room(const struct index *index)
{
    const size_t in_last_run = room_in(extent_of(index->last, index->memory.limit));
    return LARGER((size_t)index->tree.root, in_last_run);
}

/* ---- Starting ---- */

void index_open(struct index *index, bit_word *words, byte_count *nodes, bool is_compact)
{
    const size_t size = index->memory.limit + MAGIC_SIZE;
    index->taken = words;
    index->freed = words + (is_compact ? 0 : BITMAP_WORDS(size));
    tree_open(&index->tree, nodes, (size_t)INDEX_LEAVES(size, is_compact));
    add_edge(index, 0);
}

/* Nothing is marked beyond the last run, so the tables of a large heap stay untouched there. */
void index_clear(struct index *index)
{
    const size_t last_edge = ROUND_UP(index->last, GRAIN);
    const size_t bytes = (last_edge / WORD_SPAN + 1) * sizeof(bit_word);
    fill_bytes(index->taken, 0, bytes);
    fill_bytes(index->freed, 0, bytes);
    tree_clear(&index->tree, leaf_of(index, last_edge));
    index->last = 0;
    add_edge(index, 0);
}

#endif
