#include "index.h"

#if MYMALLOC_INDEX

/* ---- The bitmaps ---- */

/* A change of state unmarks before it marks, so that it also works where the two bitmaps are one. */
INLINE void mark(bit_word *bitmap, size_t offset)
{
    bitmap[offset / WORD_SPAN] |= only_bit(offset / GRAIN);
}

INLINE void unmark(bit_word *bitmap, size_t offset)
{
    bitmap[offset / WORD_SPAN] &= ~only_bit(offset / GRAIN);
}

INLINE bool is_marked(const bit_word *bitmap, size_t offset)
{
    return has_bit(bitmap[offset / WORD_SPAN], offset / GRAIN);
}

/* ---- What starts at an edge before `last` ---- */

/* A hole that touched the last run would be part of it, so such a header is a damaged live block's. */
COLD static bool is_run_by_header(const struct index *index, size_t edge)
{
    const size_t end = header_hole_end(&index->memory, edge);
    return end != 0 && end < index->last;
}

INLINE bool is_run(const struct index *index, size_t edge)
{
    if (index_is_compact(index)) return is_run_by_header(index, edge);
    return !is_marked(index->taken, edge);
}

INLINE bool is_held(const struct index *index, size_t edge)
{
    if (index_is_compact(index)) return header_use(&index->memory, edge) == USE_HELD;
    return is_marked(index->freed, edge);
}

/* ---- From one edge to the next ---- */

INLINE bit_word edges_in(const struct index *index, size_t word)
{
    return index->taken[word] | index->freed[word];
}

INLINE size_t words_in_stretch(const struct index *index)
{
    return index_is_compact(index) ? STRETCH(true) / WORD_SPAN : STRETCH(false) / WORD_SPAN;
}

INLINE size_t leaf_of(const struct index *index, size_t offset)
{
    return index_is_compact(index) ? offset / STRETCH(true) : offset / STRETCH(false);
}

/* The nearest word that has an edge, going one way from `word` itself. There is one. */
COLD static size_t find_word_with_edge(const struct index *index, size_t word, direction way)
{
    while (edges_in(index, word) == 0) {
        const size_t leaf = leaf_of(index, word * WORD_SPAN), words = words_in_stretch(index);
        if (tree_leaf(&index->tree, leaf) != 0)
            word += way;
        else
            word = tree_find(&index->tree, leaf, way, 1) * words + (way == AFTER ? 0 : words - 1);
    }
    return word;
}

/* The first edge after `offset`, which is before `last`. */
INLINE size_t edge_after(const struct index *index, size_t offset)
{
    size_t word = offset / WORD_SPAN;
    const bit_word later = edges_in(index, word) >> offset / GRAIN % WORD_BITS >> 1;
    assert_that(offset < index->last);
    if (LIKELY(later != 0)) return offset + GRAIN + lowest_bit(later) * GRAIN;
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
    return is_run(index, before) ? before : start;
}

/* ---- First fit ---- */

/* Looks for the first run of a stretch that `need` fits in, from `run->start` on. If there is one, fills
 * in `*run` and returns its room. Otherwise returns what the stretch's leaf should be, which is less. */
INLINE size_t scan_stretch(const struct index *index, size_t leaf, size_t need, struct extent *run)
{
    size_t word = leaf * words_in_stretch(index), largest = 0;
    do {
        bit_word starts = index->freed[word];
        if (!index_is_compact(index)) starts &= ~index->taken[word];
        if (largest == 0) largest = edges_in(index, word) != 0;
        for (; starts != 0; starts &= starts - 1) {
            const size_t start = word * WORD_SPAN + lowest_bit(starts) * GRAIN;
            if (index_is_compact(index) &&
                (start >= index->last || !is_run_by_header(index, start)))
                continue;
            const struct extent found = extent_of(start, edge_after(index, start));
            const size_t room = room_in(found);
            if (start < run->start) continue;
            if (room >= need) {
                *run = found;
                return room;
            }
            largest = LARGER(largest, room);
        }
    } while ((++word & (words_in_stretch(index) - 1)) != 0 &&
             word * WORD_SPAN < index->last + GRAIN);
    return largest;
}

/* The first leaf that is found has the run, unless `from` lies in it or a compact index was misled. */
ONE_FRAME struct extent index_first_fit(const struct index *index, size_t from, size_t need)
{
    struct extent run = extent_of(from, from);
    for (size_t leaf = leaf_of(index, from); need <= (size_t)index->tree.root; leaf++) {
        leaf = tree_find(&index->tree, leaf, AFTER, need);
        if (UNLIKELY(leaf == NONE)) break;
        if (LIKELY(scan_stretch(index, leaf, need, &run) >= need)) return run;
    }
    run = extent_of(index->last, index->memory.limit);
    return fits_in(run, need) ? run : extent_of(run.end, run.end);
}

/* ---- Keeping the leaves exact ---- */

NOINLINE ONE_FRAME static void recount_leaf(struct index *index, size_t leaf)
{
    struct extent run = extent_of(0, 0);
    tree_lower(&index->tree, leaf, scan_stretch(index, leaf, NONE, &run));
}

NOINLINE static void note_first_edge(struct index *index, size_t offset)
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

/* Makes the front of a new block a run again. */
NOINLINE static void leave_front(struct index *index, size_t start, size_t end)
{
    add_edge(index, end);
    unmark(index->taken, start);
    add_run(index, extent_of(start, end));
}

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
    if (UNLIKELY(block.start != run.start)) leave_front(index, run.start, block.start);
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
    if (is_run(index, block.end)) run.end = edge_after(index, block.end);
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

void index_set_held(struct index *index, size_t start, bool holds)
{
    if (holds)
        mark(index->freed, start);
    else if (!index_is_compact(index))
        unmark(index->freed, start);
}

/* ---- Checking the headers against the index ---- */

/* Whether a live or held block starts at `offset`, which may be any number. */
INLINE bool is_taken(const struct index *index, uintptr_t offset)
{
    if (UNLIKELY(offset % GRAIN != 0 || offset >= index->last)) return false;
    return LIKELY(is_marked(index->taken, (size_t)offset));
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
    const size_t start = (size_t)offset;
    if (!is_taken(index, offset)) return false;
    if (UNLIKELY(is_marked(index->freed, start)) && !index_is_compact(index)) return false;
    *block = extent_of(start, end_of(index, start));
    return LIKELY(header_size_errors(&index->memory, *block) == 0);
}

bool index_is_held(const struct index *index, size_t start, size_t end)
{
    if (!is_taken(index, start) || UNLIKELY(!is_held(index, start))) return false;
    return LIKELY(end_of(index, start) == end &&
                  header_size_errors(&index->memory, extent_of(start, end)) == 0);
}

OWN_FRAME bool index_is_intact_run(const struct index *index, struct extent run)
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
    if (start >= index->last || is_run(index, start)) return STATE_RUN;
    return is_held(index, start) ? STATE_HELD : STATE_LIVE;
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

void index_open(struct index *index, const struct index_tables *tables)
{
    index->taken = tables->taken;
    index->freed = tables->freed;
    tree_open(&index->tree, tables->nodes, tables->leaves);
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
