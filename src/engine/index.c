#include "index.h"

#include "../header/header.h"

/* ---- The bits ---- */

INLINE bool is_compact(const struct index *index) { return UNLIKELY(index->taken == index->freed); }

INLINE bit_word edges_in(const struct index *index, size_t word)
{
    return index->taken[word] | index->freed[word];
}

INLINE size_t words_in_leaf(const struct index *index)
{
    return (is_compact(index) ? INDEX_STRETCH(true) : INDEX_STRETCH(false)) / WORD_BITS;
}

INLINE size_t leaf_of(const struct index *index, size_t cell)
{
    return is_compact(index) ? cell / INDEX_STRETCH(true) : cell / INDEX_STRETCH(false);
}

/* Bits are cleared before any is set, so that this works where the two are one. */
INLINE void change_state(struct index *index, size_t cell, unsigned from, unsigned to)
{
    bit_word *taken = &index->taken[cell / WORD_BITS], *freed = &index->freed[cell / WORD_BITS];
    const bit_word bit = only_bit(cell);
    if (from & ~to & STATE_LIVE) *taken &= ~bit;
    if (from & ~to & STATE_RUN) *freed &= ~bit;
    if (to & STATE_LIVE) *taken |= bit;
    if (to & STATE_RUN) *freed |= bit;
}

/* A hole that touched the last run would be part of it, so such a header is a damaged live block's. */
RARE static enum state state_by_header(const struct index *index, size_t cell)
{
    const size_t end = header_hole_end(&index->arena, cell * GRAIN);
    if (end != 0 && DIVIDE_UP(end, GRAIN) < index->last) return STATE_RUN;
    return header_use(&index->arena, cell * GRAIN) == USE_HELD ? STATE_HELD : STATE_LIVE;
}

enum state index_state(const struct index *index, size_t cell)
{
    const bool is_taken = has_bit(index->taken[cell / WORD_BITS], cell);
    assert_that(cell < index->last);
    if (!has_bit(index->freed[cell / WORD_BITS], cell))
        return is_taken ? STATE_LIVE : STATE_NOTHING;
    if (!is_taken) return STATE_RUN;
    return is_compact(index) ? state_by_header(index, cell) : STATE_HELD;
}

RARE static bit_word runs_by_headers(const struct index *index, size_t word)
{
    bit_word runs = 0;
    for (bit_word edges = edges_in(index, word); edges != 0; edges &= edges - 1) {
        const size_t cell = word * WORD_BITS + lowest_bit(edges);
        if (cell < index->last && state_by_header(index, cell) == STATE_RUN) runs |= only_bit(cell);
    }
    return runs;
}

INLINE bit_word runs_in(const struct index *index, size_t word)
{
    if (is_compact(index)) return runs_by_headers(index, word);
    return index->freed[word] & ~index->taken[word];
}

/* ---- From one edge to the next ---- */

/* The nearest word that has an edge, going one way from `word` itself. There is one. */
RARE static size_t find_far_word(const struct index *index, size_t word, direction way)
{
    while (edges_in(index, word) == 0) {
        size_t leaf = leaf_of(index, word * WORD_BITS);
        if (index->bounds.nodes[leaf] != 0) {
            word += way;
        } else {
            leaf = bounds_find(&index->bounds, leaf, way, 1);
            word = leaf * words_in_leaf(index) + (way == AFTER ? 0 : words_in_leaf(index) - 1);
        }
    }
    return word;
}

size_t index_edge_after(const struct index *index, size_t cell)
{
    size_t word = cell / WORD_BITS;
    const bit_word later = edges_in(index, word) >> cell % WORD_BITS >> 1;
    assert_that(cell < index->last);
    if (later != 0) return cell + 1 + lowest_bit(later);
    if (UNLIKELY(edges_in(index, ++word) == 0)) word = find_far_word(index, word, AFTER);
    return word * WORD_BITS + lowest_bit(edges_in(index, word));
}

size_t index_edge_before(const struct index *index, size_t cell)
{
    size_t word = cell / WORD_BITS;
    const bit_word earlier = edges_in(index, word) & (only_bit(cell) - 1);
    assert_that(cell != 0 && cell <= index->last);
    if (earlier != 0) return word * WORD_BITS + highest_bit(earlier);
    if (UNLIKELY(edges_in(index, --word) == 0)) word = find_far_word(index, word, BEFORE);
    return word * WORD_BITS + highest_bit(edges_in(index, word));
}

size_t index_run_before(const struct index *index, size_t cell)
{
    if (cell == 0) return cell;
    const size_t before = index_edge_before(index, cell);
    return index_state(index, before) == STATE_RUN ? before : cell;
}

/* ---- First fit ---- */

/* The run that the lowest of these bits starts. */
INLINE struct extent first_of(const struct index *index, size_t word, bit_word runs)
{
    const size_t start = word * WORD_BITS + lowest_bit(runs);
    return extent_of(start, index_edge_after(index, start));
}

/* The largest need that fits in a run. */
INLINE size_t room_of(const struct index *index, struct extent run)
{
    if (UNLIKELY(index->arena.base == NULL)) return span_of(run);
    return room_in(extent_of(run.start * GRAIN, run.end * GRAIN));
}

/* The word after the last of a leaf's that can have an edge. */
INLINE size_t end_of_leaf(const struct index *index, size_t leaf)
{
    return SMALLER((leaf + 1) * words_in_leaf(index), index->last / WORD_BITS + 1);
}

INLINE struct extent fit_in_leaf(const struct index *index, size_t leaf, size_t from, size_t need)
{
    size_t word = leaf * words_in_leaf(index);
    do {
        for (bit_word runs = runs_in(index, word); runs != 0; runs &= runs - 1) {
            const struct extent run = first_of(index, word, runs);
            if (room_of(index, run) >= need && run.start >= from) return run;
        }
    } while (++word < end_of_leaf(index, leaf));
    return extent_of(0, 0);
}

/* The first leaf that is found has the run, unless `from` lies in it or a compact index was misled. */
struct extent index_first_fit(const struct index *index, size_t from, size_t need)
{
    if (index->bounds.root <= need) return extent_of(0, 0);
    for (size_t leaf = leaf_of(index, from);; leaf++) {
        leaf = bounds_find(&index->bounds, leaf, AFTER, need + 1);
        if (leaf == NONE) return extent_of(0, 0);
        const struct extent run = fit_in_leaf(index, leaf, from, need);
        if (!is_empty(run)) return run;
        assert_that(from != 0 || is_compact(index));
    }
}

size_t index_most_room(const struct index *index) { return index->bounds.root - 1; }

/* ---- Keeping the leaves exact ---- */

/* What a leaf must be at least, if this run starts there. */
INLINE size_t bound_for(const struct index *index, struct extent run)
{
    return 1 + room_of(index, run);
}

/* Something with this bound has come to `cell`. A block's is 1. */
INLINE void note_arrival(struct index *index, size_t cell, size_t its_bound)
{
    bounds_raise(&index->bounds, leaf_of(index, cell), its_bound);
}

RARE static void look_again(struct index *index, size_t leaf)
{
    size_t word = leaf * words_in_leaf(index), largest = 0;
    do {
        if (largest == 0 && edges_in(index, word) != 0) largest = 1;
        for (bit_word runs = runs_in(index, word); runs != 0; runs &= runs - 1) {
            const size_t here = bound_for(index, first_of(index, word, runs));
            largest = LARGER(largest, here);
        }
    } while (++word < end_of_leaf(index, leaf));
    if (largest < index->bounds.nodes[leaf])
        bounds_lower(&index->bounds, leaf, largest, leaf_of(index, index->last));
}

/* Something with this bound has left `cell`. That matters only if it was the largest in its leaf. */
INLINE void note_departure(struct index *index, size_t cell, size_t its_bound)
{
    const size_t leaf = leaf_of(index, cell);
    if (index->bounds.nodes[leaf] <= its_bound) look_again(index, leaf);
}

INLINE void add_edge(struct index *index, size_t cell)
{
    change_state(index, cell, STATE_NOTHING, STATE_LIVE);
    note_arrival(index, cell, 1);
}

INLINE void remove_edge(struct index *index, size_t cell)
{
    change_state(index, cell, STATE_HELD, STATE_NOTHING);
    if (UNLIKELY(edges_in(index, cell / WORD_BITS) == 0)) note_departure(index, cell, 1);
}

INLINE void add_run(struct index *index, struct extent run)
{
    change_state(index, run.start, STATE_LIVE, STATE_RUN);
    note_arrival(index, run.start, bound_for(index, run));
}

/* ---- Taking and giving ---- */

void index_take(struct index *index, struct extent run, struct extent block)
{
    const bool is_last = run.start == index->last;
    assert_that(run.start <= block.start && block.start < block.end && block.end <= run.end);
    if (is_last) {
        index->last = block.end;
        add_edge(index, block.end);
    } else {
        change_state(index, run.start, STATE_RUN, STATE_LIVE);
        if (block.end != run.end) add_run(index, extent_of(block.end, run.end));
    }
    if (UNLIKELY(block.start != run.start)) {
        add_edge(index, block.start);
        add_run(index, extent_of(run.start, block.start));
    }
    if (!is_last) note_departure(index, run.start, bound_for(index, run));
}

/*     before    | run or nothing | block | the last run |
 *     after     | the last run                          |    */
INLINE struct extent give_to_last(struct index *index, size_t start, struct extent block)
{
    change_state(index, start, STATE_HELD, STATE_LIVE);
    index->last = start;
    remove_edge(index, block.end);
    if (start != block.start) {
        remove_edge(index, block.start);
        note_departure(index, start, bound_for(index, extent_of(start, block.start)));
    }
    return extent_of(start, NONE);
}

/*     before    | run or nothing | block | run or nothing |
 *     after     | run                                     |    */
struct extent index_give(struct index *index, struct extent block)
{
    struct extent run = extent_of(index_run_before(index, block.start), block.end);
    if (block.end == index->last) return give_to_last(index, run.start, block);

    if (index_state(index, block.end) == STATE_RUN) run.end = index_edge_after(index, block.end);
    add_run(index, run);
    if (run.start != block.start) remove_edge(index, block.start);
    if (run.end != block.end) {
        change_state(index, block.end, STATE_RUN, STATE_NOTHING);
        if (leaf_of(index, block.end) != leaf_of(index, run.start))
            note_departure(index, block.end, bound_for(index, extent_of(block.end, run.end)));
    }
    return run;
}

void index_set_held(struct index *index, size_t cell, bool is_held)
{
    if (is_held)
        change_state(index, cell, STATE_LIVE, STATE_HELD);
    else
        change_state(index, cell, STATE_HELD, STATE_LIVE);
}

/* ---- Starting ---- */

void index_open(struct index *index, const struct index_tables *tables, size_t cells)
{
    index->taken = tables->words;
    index->freed = tables->words + (tables->is_compact ? 0 : INDEX_WORDS(cells, true));
    index->bounds.nodes = tables->nodes;
    index->bounds.leaves = (bound)INDEX_LEAVES(cells, tables->is_compact);
    add_edge(index, 0);
}

/* Nothing is set beyond the last run, so the tables of a large heap stay untouched there. */
void index_clear(struct index *index)
{
    const size_t bytes = (index->last / WORD_BITS + 1) * sizeof(bit_word);
    fill_bytes(index->taken, 0, bytes);
    fill_bytes(index->freed, 0, bytes);
    bounds_clear(&index->bounds, leaf_of(index, index->last));
    index->last = 0;
    add_edge(index, 0);
}
