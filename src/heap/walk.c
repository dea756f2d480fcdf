/* The functions of index.h for MYMALLOC_INDEX=0, answered by walking the headers. */
#include "index.h"

#if !MYMALLOC_INDEX

/* The end of the holes from `start` on. */
INLINE size_t end_of_holes(const struct heap_memory *memory, size_t start)
{
    for (size_t end = 0; start < memory->limit && (end = header_hole_end(memory, start)) != 0;)
        start = end;
    return start;
}

struct extent index_first_fit(const struct index *index, size_t from, size_t need)
{
    const struct heap_memory *memory = &index->memory;
    size_t start = from;
    for (size_t end = 0; start < memory->limit && (end = header_end(memory, start)) != 0;
         start = end) {
        if (header_use(memory, start) != USE_FREE) continue;
        end = end_of_holes(memory, end);
        if (fits_in(extent_of(start, end), need)) return extent_of(start, end);
    }
    return extent_of(start, start);
}

size_t index_free(struct index *index, struct extent block)
{
    return end_of_holes(&index->memory, block.end);
}

bool index_validate(const struct index *index, uintptr_t offset, struct extent *block)
{
    const size_t start = (size_t)offset;
    if (offset >= index->memory.limit || index_start_of(index, start) != start) return false;
    *block = extent_of(start, header_end(&index->memory, start));
    return true;
}

bool index_is_held(const struct index *index, size_t start, size_t end)
{
    struct extent block;
    return index_validate(index, start, &block) && block.end == end &&
           header_use(&index->memory, start) == USE_HELD;
}

/* With a grain of 1 most sizes are possible, so this looks past a hole too. */
bool index_is_written_over(const struct index *index, size_t start)
{
    const struct heap_memory *memory = &index->memory;
    const size_t end = header_end(memory, start);
    if (GRAIN > 1 || end == 0 || end == memory->limit) return end == 0;
    return header_use(memory, start) == USE_FREE && header_end(memory, end) == 0;
}

enum state index_state(const struct index *index, size_t start)
{
    if (header_hole_end(&index->memory, start) != 0) return STATE_RUN;
    return header_use(&index->memory, start) == USE_HELD ? STATE_HELD : STATE_LIVE;
}

size_t index_end(const struct index *index, size_t start)
{
    const size_t after_holes = end_of_holes(&index->memory, start);
    return after_holes != start ? after_holes : LARGER(header_end(&index->memory, start), start);
}

size_t index_start_of(const struct index *index, size_t offset)
{
    for (size_t start = 0, end = 0; (end = header_end(&index->memory, start)) != 0; start = end)
        if (offset < end) return start;
    return NONE;
}

size_t index_run_before(const struct index *index, size_t end)
{
    size_t start = 0;
    for (size_t at = 0, next = 0; at < end; at = next) {
        next = header_end(&index->memory, at);
        if (next == 0) return end;
        if (header_use(&index->memory, at) != USE_FREE) start = next;
    }
    return start;
}

/* The headers are all that a walk knows. It has no tables to keep up, and none to check a run against. */
/* clang-format off */
void index_open(struct index *index, const struct index_tables *tables) { (void)index, (void)tables; }
void index_clear(struct index *index) { (void)index; }
void index_take(struct index *index, struct extent run, struct extent block) { (void)index, (void)run, (void)block; }
void index_set_held(struct index *index, size_t start, bool holds) { (void)index, (void)start, (void)holds; }
bool index_is_intact_run(const struct index *index, struct extent run) { (void)index, (void)run; return true; }
size_t index_most_room(const struct index *index) { (void)index; return NONE; }
/* clang-format on */

#endif
