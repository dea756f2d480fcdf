/* The engine that asks the index. It turns offsets into cells and back, and sees to the last run. */
#include "engine.h"

#if MYMALLOC_INDEX
#include "../header/header.h"

/* Only the limit can lie within a cell. */
INLINE size_t offset_of_cell(const struct engine *engine, size_t cell)
{
    return SMALLER(cell * GRAIN, engine_arena(engine)->limit);
}

INLINE struct extent cells_of(struct extent extent)
{
    return extent_of(extent.start / GRAIN, DIVIDE_UP(extent.end, GRAIN));
}

INLINE struct extent last_run(const struct engine *engine)
{
    return extent_of(offset_of_cell(engine, engine->index.last), engine_arena(engine)->limit);
}

INLINE bool is_in_last_run(const struct engine *engine, size_t offset)
{
    return offset / GRAIN >= engine->index.last;
}

void engine_open(struct engine *engine, struct arena arena, const struct index_tables *tables)
{
    engine->index.arena = arena;
    index_open(&engine->index, tables, DIVIDE_UP(arena.limit, GRAIN));
}

void engine_clear(struct engine *engine) { index_clear(&engine->index); }

struct extent engine_first_fit(const struct engine *engine, size_t from, size_t need)
{
    const struct extent cells = index_first_fit(&engine->index, from / GRAIN, need);
    if (!is_empty(cells)) return extent_of(cells.start * GRAIN, cells.end * GRAIN);
    const struct extent last = extent_of(engine->index.last * GRAIN, engine_arena(engine)->limit);
    return fits_in(last, need) ? last : extent_of(last.end, last.end);
}

void engine_take(struct engine *engine, struct extent run, struct extent block)
{
    index_take(&engine->index, cells_of(run), cells_of(block));
}

size_t engine_give(struct engine *engine, struct extent block)
{
    const size_t end = index_give(&engine->index, cells_of(block)).end;
    return end == NONE ? engine_arena(engine)->limit : end * GRAIN;
}

void engine_set_held(struct engine *engine, size_t start, bool is_held)
{
    index_set_held(&engine->index, start / GRAIN, is_held);
}

size_t engine_prove(const struct engine *engine, uintptr_t offset, enum state state)
{
    if (UNLIKELY(offset % GRAIN != 0 || offset / GRAIN >= engine->index.last)) return 0;
    const size_t start = (size_t)offset;
    if (UNLIKELY(index_state(&engine->index, start / GRAIN) != state)) return 0;
    const size_t end = offset_of_cell(engine, index_edge_after(&engine->index, start / GRAIN));
    return UNLIKELY(header_size_errors(engine_arena(engine), extent_of(start, end)) != 0) ? 0 : end;
}

bool engine_is_intact_run(const struct engine *engine, struct extent run)
{
    const struct arena *arena = engine_arena(engine);
    if (UNLIKELY(header_use(arena, run.start) != USE_FREE)) return false;
    return header_size_errors(arena, run) == 0 || header_second_hole(arena, run) != 0;
}

bool engine_is_written_over(const struct engine *engine, size_t start)
{
    const struct extent next = extent_of(start, engine_end(engine, start));
    if ((header_size_errors(engine_arena(engine), next) & 0xFF) == 0) return false;
    return engine_state(engine, start) != STATE_RUN ||
           header_second_hole(engine_arena(engine), next) == 0;
}

enum state engine_state(const struct engine *engine, size_t start)
{
    return is_in_last_run(engine, start) ? STATE_RUN : index_state(&engine->index, start / GRAIN);
}

size_t engine_end(const struct engine *engine, size_t start)
{
    if (is_in_last_run(engine, start)) return engine_arena(engine)->limit;
    return offset_of_cell(engine, index_edge_after(&engine->index, start / GRAIN));
}

size_t engine_start_of(const struct engine *engine, size_t offset)
{
    if (is_in_last_run(engine, offset)) return last_run(engine).start;
    return index_edge_before(&engine->index, offset / GRAIN + 1) * GRAIN;
}

size_t engine_run_before(const struct engine *engine, size_t end)
{
    if (end == engine_arena(engine)->limit) return last_run(engine).start;
    return index_run_before(&engine->index, end / GRAIN) * GRAIN;
}

size_t engine_most_room(const struct engine *engine)
{
    return LARGER(index_most_room(&engine->index), room_in(last_run(engine)));
}

#endif
