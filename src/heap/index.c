#include "index.h"

#include "block.h"

enum { CHILDREN = 16, MOST_LEVELS = 7 };

struct level {
    bound *nodes;
    size_t length;
};

INLINE struct level leaves_of(const struct bounds *bounds)
{
    const struct level leaves = {bounds->nodes, bounds->leaves};
    return leaves;
}

INLINE void climb(struct level *level)
{
    level->nodes += level->length;
    level->length = DIVIDE_UP(level->length, CHILDREN);
}

void bounds_raise(struct bounds *bounds, size_t leaf, size_t value)
{
    struct level level = leaves_of(bounds);
    for (size_t node = leaf; level.nodes[node] < value; node /= CHILDREN) {
        level.nodes[node] = (bound)value;
        if (node < CHILDREN) {
            if (bounds->root < value) bounds->root = (bound)value;
            return;
        }
        climb(&level);
    }
}

/* The largest of the 16 nodes from `first` on. Those after `top` are 0. */
INLINE bound largest_from(const bound *nodes, size_t first, size_t top)
{
    const size_t last = SMALLER(first + CHILDREN - 1, top);
    bound largest = 0;
    for (size_t node = first; node <= last; node++) largest = LARGER(largest, nodes[node]);
    return largest;
}

INLINE bound largest_under_root(const struct bounds *bounds, size_t top)
{
    bound largest = 0;
    for (struct level level = leaves_of(bounds);; top /= CHILDREN) {
        const bound here = largest_from(level.nodes, 0, top);
        largest = LARGER(largest, here);
        if (top < CHILDREN) return largest;
        climb(&level);
    }
}

/* A parent changes only if the child that falls was its largest. */
void bounds_lower(struct bounds *bounds, size_t leaf, size_t value, size_t top)
{
    struct level level = leaves_of(bounds);
    const bound old = level.nodes[leaf];
    assert_that(value < old);
    level.nodes[leaf] = (bound)value;
    for (size_t node = leaf, last = top; node >= CHILDREN; node /= CHILDREN, last /= CHILDREN) {
        const bound *children = level.nodes;
        climb(&level);
        bound *parent = &level.nodes[node / CHILDREN];
        if (*parent != old) return;
        *parent = largest_from(children, node - node % CHILDREN, last);
        if (*parent == old) return;
    }
    if (bounds->root == old) bounds->root = largest_under_root(bounds, top);
}

/* Goes along a level until a node is large enough. A search backwards also stops at the unused one. */
INLINE size_t go_along(const bound *nodes, size_t node, size_t stop, direction way, size_t least)
{
    while (node != stop && nodes[node] < least && (way == AFTER || node != 0)) node += way;
    return node;
}

/* Climbs until a node on that side is large enough, and then goes down from that node. */
size_t bounds_find(const struct bounds *bounds, size_t leaf, direction way, size_t least)
{
    struct level level = leaves_of(bounds);
    const bound *below[MOST_LEVELS];
    size_t height = 0, node = leaf;
    for (; node < level.length; node /= CHILDREN) {
        const size_t first = node - node % CHILDREN;
        const size_t stop = way == AFTER ? SMALLER(first + CHILDREN, level.length) : first - 1;
        node = go_along(level.nodes, node, stop, way, least);
        if (node != stop || node == level.length) break;
        below[height++] = level.nodes;
        climb(&level);
    }
    if (node >= level.length) return NONE;
    while (height-- > 0) {
        const size_t first_child = node * CHILDREN + (way == AFTER ? 0 : CHILDREN - 1);
        node = go_along(below[height], first_child, NONE, way, least);
    }
    return node;
}

void bounds_clear(struct bounds *bounds, size_t top)
{
    bounds->root = 0;
    for (struct level level = leaves_of(bounds);; top /= CHILDREN) {
        fill_bytes(level.nodes, 0, (top + 1) * sizeof *level.nodes);
        if (top < CHILDREN) return;
        climb(&level);
    }
}

/* ---- The bits ---- */

INLINE bool is_compact(const struct cells *index) { return UNLIKELY(index->taken == index->freed); }

INLINE bit_word edges_in(const struct cells *index, size_t word)
{
    return index->taken[word] | index->freed[word];
}

INLINE size_t words_in_leaf(const struct cells *index)
{
    return (is_compact(index) ? INDEX_STRETCH(true) : INDEX_STRETCH(false)) / WORD_BITS;
}

INLINE size_t leaf_of(const struct cells *index, size_t cell)
{
    return is_compact(index) ? cell / INDEX_STRETCH(true) : cell / INDEX_STRETCH(false);
}

/* Bits are cleared before any is set, so that this works where the two are one. */
INLINE void change_state(struct cells *index, size_t cell, unsigned from, unsigned to)
{
    bit_word *taken = &index->taken[cell / WORD_BITS], *freed = &index->freed[cell / WORD_BITS];
    const bit_word bit = only_bit(cell);
    if (from & ~to & STATE_LIVE) *taken &= ~bit;
    if (from & ~to & STATE_RUN) *freed &= ~bit;
    if (to & STATE_LIVE) *taken |= bit;
    if (to & STATE_RUN) *freed |= bit;
}

/* A hole that touched the last run would be part of it, so such a header is a damaged live block's. */
RARE static enum state state_by_header(const struct cells *index, size_t cell)
{
    const size_t end = header_hole_end(&index->memory, cell * GRAIN);
    if (end != 0 && DIVIDE_UP(end, GRAIN) < index->last) return STATE_RUN;
    return header_use(&index->memory, cell * GRAIN) == USE_HELD ? STATE_HELD : STATE_LIVE;
}

enum state cells_state(const struct cells *index, size_t cell)
{
    const bool is_taken = has_bit(index->taken[cell / WORD_BITS], cell);
    assert_that(cell < index->last);
    if (!has_bit(index->freed[cell / WORD_BITS], cell))
        return is_taken ? STATE_LIVE : STATE_NOTHING;
    if (!is_taken) return STATE_RUN;
    return is_compact(index) ? state_by_header(index, cell) : STATE_HELD;
}

RARE static bit_word runs_by_headers(const struct cells *index, size_t word)
{
    bit_word runs = 0;
    for (bit_word edges = edges_in(index, word); edges != 0; edges &= edges - 1) {
        const size_t cell = word * WORD_BITS + lowest_bit(edges);
        if (cell < index->last && state_by_header(index, cell) == STATE_RUN) runs |= only_bit(cell);
    }
    return runs;
}

INLINE bit_word runs_in(const struct cells *index, size_t word)
{
    if (is_compact(index)) return runs_by_headers(index, word);
    return index->freed[word] & ~index->taken[word];
}

/* ---- From one edge to the next ---- */

/* The nearest word that has an edge, going one way from `word` itself. There is one. */
RARE static size_t find_far_word(const struct cells *index, size_t word, direction way)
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

size_t cells_edge_after(const struct cells *index, size_t cell)
{
    size_t word = cell / WORD_BITS;
    const bit_word later = edges_in(index, word) >> cell % WORD_BITS >> 1;
    assert_that(cell < index->last);
    if (later != 0) return cell + 1 + lowest_bit(later);
    if (UNLIKELY(edges_in(index, ++word) == 0)) word = find_far_word(index, word, AFTER);
    return word * WORD_BITS + lowest_bit(edges_in(index, word));
}

size_t cells_edge_before(const struct cells *index, size_t cell)
{
    size_t word = cell / WORD_BITS;
    const bit_word earlier = edges_in(index, word) & (only_bit(cell) - 1);
    assert_that(cell != 0 && cell <= index->last);
    if (earlier != 0) return word * WORD_BITS + highest_bit(earlier);
    if (UNLIKELY(edges_in(index, --word) == 0)) word = find_far_word(index, word, BEFORE);
    return word * WORD_BITS + highest_bit(edges_in(index, word));
}

size_t cells_run_before(const struct cells *index, size_t cell)
{
    if (cell == 0) return cell;
    const size_t before = cells_edge_before(index, cell);
    return cells_state(index, before) == STATE_RUN ? before : cell;
}

/* ---- First fit ---- */

/* The run that the lowest of these bits starts. */
INLINE struct extent first_of(const struct cells *index, size_t word, bit_word runs)
{
    const size_t start = word * WORD_BITS + lowest_bit(runs);
    return extent_of(start, cells_edge_after(index, start));
}

/* The largest need that fits in a run. */
INLINE size_t room_of(const struct cells *index, struct extent run)
{
    if (UNLIKELY(index->memory.base == NULL)) return span_of(run);
    return room_in(extent_of(run.start * GRAIN, run.end * GRAIN));
}

/* The word after the last of a leaf's that can have an edge. */
INLINE size_t end_of_leaf(const struct cells *index, size_t leaf)
{
    return SMALLER((leaf + 1) * words_in_leaf(index), index->last / WORD_BITS + 1);
}

INLINE struct extent fit_in_leaf(const struct cells *index, size_t leaf, size_t from, size_t need)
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
struct extent cells_first_fit(const struct cells *index, size_t from, size_t need)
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

size_t cells_most_room(const struct cells *index) { return index->bounds.root - 1; }

/* ---- Keeping the leaves exact ---- */

/* What a leaf must be at least, if this run starts there. */
INLINE size_t bound_for(const struct cells *index, struct extent run)
{
    return 1 + room_of(index, run);
}

/* Something with this bound has come to `cell`. A block's is 1. */
INLINE void note_arrival(struct cells *index, size_t cell, size_t its_bound)
{
    bounds_raise(&index->bounds, leaf_of(index, cell), its_bound);
}

RARE static void look_again(struct cells *index, size_t leaf)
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
INLINE void note_departure(struct cells *index, size_t cell, size_t its_bound)
{
    const size_t leaf = leaf_of(index, cell);
    if (index->bounds.nodes[leaf] <= its_bound) look_again(index, leaf);
}

INLINE void add_edge(struct cells *index, size_t cell)
{
    change_state(index, cell, STATE_NOTHING, STATE_LIVE);
    note_arrival(index, cell, 1);
}

INLINE void remove_edge(struct cells *index, size_t cell)
{
    change_state(index, cell, STATE_HELD, STATE_NOTHING);
    if (UNLIKELY(edges_in(index, cell / WORD_BITS) == 0)) note_departure(index, cell, 1);
}

INLINE void add_run(struct cells *index, struct extent run)
{
    change_state(index, run.start, STATE_LIVE, STATE_RUN);
    note_arrival(index, run.start, bound_for(index, run));
}

/* ---- Taking and giving ---- */

void cells_take(struct cells *index, struct extent run, struct extent block)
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
INLINE struct extent give_to_last(struct cells *index, size_t start, struct extent block)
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
struct extent cells_give(struct cells *index, struct extent block)
{
    struct extent run = extent_of(cells_run_before(index, block.start), block.end);
    if (block.end == index->last) return give_to_last(index, run.start, block);

    if (cells_state(index, block.end) == STATE_RUN) run.end = cells_edge_after(index, block.end);
    add_run(index, run);
    if (run.start != block.start) remove_edge(index, block.start);
    if (run.end != block.end) {
        change_state(index, block.end, STATE_RUN, STATE_NOTHING);
        if (leaf_of(index, block.end) != leaf_of(index, run.start))
            note_departure(index, block.end, bound_for(index, extent_of(block.end, run.end)));
    }
    return run;
}

void cells_set_held(struct cells *index, size_t cell, bool is_held)
{
    if (is_held)
        change_state(index, cell, STATE_LIVE, STATE_HELD);
    else
        change_state(index, cell, STATE_HELD, STATE_LIVE);
}

/* ---- Starting ---- */

void cells_open(struct cells *index, const struct index_tables *tables, size_t cells)
{
    index->taken = tables->words;
    index->freed = tables->words + (tables->is_compact ? 0 : INDEX_WORDS(cells, true));
    index->bounds.nodes = tables->nodes;
    index->bounds.leaves = (bound)INDEX_LEAVES(cells, tables->is_compact);
    add_edge(index, 0);
}

/* Nothing is set beyond the last run, so the tables of a large heap stay untouched there. */
void cells_clear(struct cells *index)
{
    const size_t bytes = (index->last / WORD_BITS + 1) * sizeof(bit_word);
    fill_bytes(index->taken, 0, bytes);
    fill_bytes(index->freed, 0, bytes);
    bounds_clear(&index->bounds, leaf_of(index, index->last));
    index->last = 0;
    add_edge(index, 0);
}

/* The engine that asks the index. It turns offsets into cells and back, and sees to the last run. */

#if MYMALLOC_INDEX

/* Only the limit can lie within a cell. */
INLINE size_t offset_of_cell(const struct index *index, size_t cell)
{
    return SMALLER(cell * GRAIN, index_memory(index)->limit);
}

INLINE struct extent cells_of(struct extent extent)
{
    return extent_of(extent.start / GRAIN, DIVIDE_UP(extent.end, GRAIN));
}

INLINE struct extent last_run(const struct index *index)
{
    return extent_of(offset_of_cell(index, index->cells.last), index_memory(index)->limit);
}

INLINE bool is_in_last_run(const struct index *index, size_t offset)
{
    return offset / GRAIN >= index->cells.last;
}

void index_open(struct index *index, struct heap_memory memory, const struct index_tables *tables)
{
    index->cells.memory = memory;
    cells_open(&index->cells, tables, DIVIDE_UP(memory.limit, GRAIN));
}

void index_clear(struct index *index) { cells_clear(&index->cells); }

struct extent index_first_fit(const struct index *index, size_t from, size_t need)
{
    const struct extent cells = cells_first_fit(&index->cells, from / GRAIN, need);
    if (!is_empty(cells)) return extent_of(cells.start * GRAIN, cells.end * GRAIN);
    const struct extent last = extent_of(index->cells.last * GRAIN, index_memory(index)->limit);
    return fits_in(last, need) ? last : extent_of(last.end, last.end);
}

void index_take(struct index *index, struct extent run, struct extent block)
{
    cells_take(&index->cells, cells_of(run), cells_of(block));
}

size_t index_give(struct index *index, struct extent block)
{
    const size_t end = cells_give(&index->cells, cells_of(block)).end;
    return end == NONE ? index_memory(index)->limit : end * GRAIN;
}

void index_set_held(struct index *index, size_t start, bool is_held)
{
    cells_set_held(&index->cells, start / GRAIN, is_held);
}

size_t index_validate(const struct index *index, uintptr_t offset, enum state state)
{
    if (UNLIKELY(offset % GRAIN != 0 || offset / GRAIN >= index->cells.last)) return 0;
    const size_t start = (size_t)offset;
    if (UNLIKELY(cells_state(&index->cells, start / GRAIN) != state)) return 0;
    const size_t end = offset_of_cell(index, cells_edge_after(&index->cells, start / GRAIN));
    return UNLIKELY(header_size_errors(index_memory(index), extent_of(start, end)) != 0) ? 0 : end;
}

bool index_is_intact_run(const struct index *index, struct extent run)
{
    const struct heap_memory *memory = index_memory(index);
    if (UNLIKELY(header_use(memory, run.start) != USE_FREE)) return false;
    return header_size_errors(memory, run) == 0 || header_second_hole(memory, run) != 0;
}

bool index_is_written_over(const struct index *index, size_t start)
{
    const struct extent next = extent_of(start, index_end(index, start));
    if ((header_size_errors(index_memory(index), next) & 0xFF) == 0) return false;
    return index_state(index, start) != STATE_RUN ||
           header_second_hole(index_memory(index), next) == 0;
}

enum state index_state(const struct index *index, size_t start)
{
    return is_in_last_run(index, start) ? STATE_RUN : cells_state(&index->cells, start / GRAIN);
}

size_t index_end(const struct index *index, size_t start)
{
    if (is_in_last_run(index, start)) return index_memory(index)->limit;
    return offset_of_cell(index, cells_edge_after(&index->cells, start / GRAIN));
}

size_t index_start_of(const struct index *index, size_t offset)
{
    if (is_in_last_run(index, offset)) return last_run(index).start;
    return cells_edge_before(&index->cells, offset / GRAIN + 1) * GRAIN;
}

size_t index_run_before(const struct index *index, size_t end)
{
    if (end == index_memory(index)->limit) return last_run(index).start;
    return cells_run_before(&index->cells, end / GRAIN) * GRAIN;
}

size_t index_most_room(const struct index *index)
{
    return LARGER(cells_most_room(&index->cells), room_in(last_run(index)));
}

#endif
