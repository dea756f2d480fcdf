/* The engine for MYMALLOC_INDEX=0. The headers are all that it knows, so it has nothing to update. */
#include "engine.h"

#if !MYMALLOC_INDEX
#include "../header/header.h"

/* The end of the holes from `start` on. */
INLINE size_t end_of_holes(const struct arena *arena, size_t start)
{
    for (size_t end = 0; start < arena->limit && (end = header_hole_end(arena, start)) != 0;)
        start = end;
    return start;
}

void engine_open(struct engine *engine, struct arena arena, const struct index_tables *tables)
{
    (void)tables;
    engine->arena = arena;
}

void engine_clear(struct engine *engine) { (void)engine; }

struct extent engine_first_fit(const struct engine *engine, size_t from, size_t need)
{
    const struct arena *arena = &engine->arena;
    size_t start = from;
    for (size_t end = 0; start < arena->limit && (end = header_end(arena, start)) != 0;
         start = end) {
        if (header_use(arena, start) != USE_FREE) continue;
        end = end_of_holes(arena, end);
        if (fits_in(extent_of(start, end), need)) return extent_of(start, end);
    }
    return extent_of(start, start);
}

void engine_take(struct engine *engine, struct extent run, struct extent block)
{
    (void)engine, (void)run, (void)block;
}

size_t engine_give(struct engine *engine, struct extent block)
{
    return end_of_holes(&engine->arena, block.end);
}

void engine_set_held(struct engine *engine, size_t start, bool is_held)
{
    (void)engine, (void)start, (void)is_held;
}

size_t engine_prove(const struct engine *engine, uintptr_t offset, enum state state)
{
    const size_t start = (size_t)offset;
    if (offset >= engine->arena.limit || engine_start_of(engine, start) != start) return 0;
    return engine_state(engine, start) == state ? header_end(&engine->arena, start) : 0;
}

bool engine_is_intact_run(const struct engine *engine, struct extent run)
{
    (void)engine, (void)run;
    return true; /* or it would not have been taken for a run */
}

/* With a grain of 1 most sizes are possible, so this looks past a hole too. */
bool engine_is_written_over(const struct engine *engine, size_t start)
{
    const struct arena *arena = &engine->arena;
    const size_t end = header_end(arena, start);
    if (GRAIN > 1 || end == 0 || end == arena->limit) return end == 0;
    return header_use(arena, start) == USE_FREE && header_end(arena, end) == 0;
}

enum state engine_state(const struct engine *engine, size_t start)
{
    if (header_hole_end(&engine->arena, start) != 0) return STATE_RUN;
    return header_use(&engine->arena, start) == USE_HELD ? STATE_HELD : STATE_LIVE;
}

size_t engine_end(const struct engine *engine, size_t start)
{
    const size_t after_holes = end_of_holes(&engine->arena, start);
    return after_holes != start ? after_holes : LARGER(header_end(&engine->arena, start), start);
}

size_t engine_start_of(const struct engine *engine, size_t offset)
{
    for (size_t start = 0, end = 0; (end = header_end(&engine->arena, start)) != 0; start = end)
        if (offset < end) return start;
    return NONE;
}

size_t engine_run_before(const struct engine *engine, size_t end)
{
    size_t start = 0;
    for (size_t at = 0, next = 0; at < end; at = next) {
        next = header_end(&engine->arena, at);
        if (next == 0) return end;
        if (header_use(&engine->arena, at) != USE_FREE) start = next;
    }
    return start;
}

size_t engine_most_room(const struct engine *engine)
{
    (void)engine;
    return NONE;
}

#endif
