/* The engine knows what is where in an arena: it finds the first run that fits, takes a block from
 * it, and gives one back. It writes no header.
 *
 * There are two, which give the same answers. engine_index.c asks the index, in logarithmic time.
 * engine_walk.c, for MYMALLOC_INDEX=0, walks the headers, and stops at the first that is damaged.
 */
#ifndef MYMALLOC_ENGINE_H
#define MYMALLOC_ENGINE_H

#include "index.h"

#if MYMALLOC_INDEX
struct engine {
    struct index index;
};
INLINE const struct arena *engine_arena(const struct engine *engine)
{
    return &engine->index.arena;
}
#else
struct engine {
    struct arena arena;
};
INLINE const struct arena *engine_arena(const struct engine *engine) { return &engine->arena; }
#endif

/* Whether its answers hold whatever has been written over the headers. */
enum { ENGINE_SURVIVES_DAMAGE = MYMALLOC_INDEX };

/* The lengths of its tables, for a heap of `size` bytes. */
#define ENGINE_CELLS(size) DIVIDE_UP((uint32_t)(size)-MAGIC_SIZE, GRAIN)
#define ENGINE_WORDS(size, compact) (MYMALLOC_INDEX ? INDEX_WORDS(ENGINE_CELLS(size), compact) : 0)
#define ENGINE_NODES(size, compact) (MYMALLOC_INDEX ? INDEX_NODES(ENGINE_CELLS(size), compact) : 0)

/* Each makes the arena one run. The first is for an engine that is zeroed. */
INTERNAL void engine_open(struct engine *engine, struct arena arena,
                          const struct index_tables *tables);
INTERNAL void engine_clear(struct engine *engine);

/* ---- For malloc and free ---- */

/* The lowest run that `need` fits in, from the block at `from` on. If there is none the result is
 * empty, and lies at the limit unless a damaged header stopped the search. */
INTERNAL_INLINE struct extent engine_first_fit(const struct engine *engine, size_t from,
                                               size_t need);

/* Makes part of a run a live block. The headers in the run already say so. */
INTERNAL_INLINE void engine_take(struct engine *engine, struct extent run, struct extent block);

/* Frees a live or held block, and returns the end of the run that it is now part of. */
INTERNAL_INLINE size_t engine_give(struct engine *engine, struct extent block);

/* Starts or stops holding a block. The caller sees to its use byte. */
INTERNAL_INLINE void engine_set_held(struct engine *engine, size_t start, bool is_held);

/* The end of the block at `offset`, if one in this state starts there and its header has the right
 * size; otherwise 0. `offset` may be any number. A payload that looks like a header is not believed. */
INTERNAL_INLINE size_t engine_prove(const struct engine *engine, uintptr_t offset,
                                    enum state state);

/* Whether a run's first header is as we left it. */
INTERNAL_INLINE bool engine_is_intact_run(const struct engine *engine, struct extent run);

/* Whether the low size byte at `start`, where a block or run starts, has been written over. An
 * overrun meets that byte first, and it is never 0 if spans are multiples of 4. */
INTERNAL_INLINE bool engine_is_written_over(const struct engine *engine, size_t start);

/* ---- For all else. `start` is that of a block or run. ---- */

INTERNAL enum state engine_state(const struct engine *engine, size_t start);

/* Where it ends; `start` itself if its header is damaged and nothing else knows. */
INTERNAL size_t engine_end(const struct engine *engine, size_t start);

/* The start of the block or run that covers `offset`, or NONE if a damaged header is in the way.
 * To a walk, a run's later holes are runs too. */
INTERNAL size_t engine_start_of(const struct engine *engine, size_t offset);

/* The start of the run that ends at `end`, a block's start or the limit; or `end` if none does. */
INTERNAL size_t engine_run_before(const struct engine *engine, size_t end);

/* The largest need that fits anywhere, or NONE if only a walk can tell. */
INTERNAL size_t engine_most_room(const struct engine *engine);

#endif
