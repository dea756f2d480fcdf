/* jalloc: the engine over a format with a whole struct before each block.
 *
 *     heap:  | record | payload | record | payload | ...
 *
 * Holes are linked in address order. The first block heads that list whether it is free or not,
 * so nothing is kept outside the array. Records are copied in and out, since C doesn't let a char
 * array be used as a struct.
 */
#include "../src/platform/features.h"

#include "jalloc.h"

#include "../src/faces/alone.h"
#include "../src/platform/lock.h"

struct record {
    char *prev, *next; /* the records of its neighbours on the list */
    unsigned int size; /* of the payload; 0 only before the first call */
    unsigned char free;
};

enum {
    J_ALIGN = NATURAL_ALIGN > 16 ? 16 : NATURAL_ALIGN,
    J_HEADER = DIVIDE_UP(sizeof(struct record), J_ALIGN) * J_ALIGN
};

ALIGNED(J_ALIGN) char heap[8192];

INLINE char *place_of(struct arena *arena, size_t at)
{
    return (char *)arena->base + at - J_HEADER;
}

/* A link that an overrun has made impossible is dropped, so it is never followed. */
INLINE struct record load(const char *place)
{
    struct record record;
    copy_bytes(&record, place, sizeof record);
    const uintptr_t here = (uintptr_t)place, ahead = (uintptr_t)record.next - here;
    const uintptr_t behind = here - (uintptr_t)record.prev, offset = here - (uintptr_t)heap;
    if (ahead == 0 || ahead % J_ALIGN != 0 || ahead >= sizeof heap - J_HEADER - offset)
        record.next = NULL;
    if (behind == 0 || behind % J_ALIGN != 0 || behind > offset) record.prev = NULL;
    return record;
}

INLINE void store(char *place, struct record record) { copy_bytes(place, &record, sizeof record); }

/* ---- The list ---- */

INLINE void link_pair(char *first, char *second)
{
    struct record record = load(first);
    record.next = second;
    store(first, record);
    if (second == NULL) return;
    record = load(second);
    record.prev = first;
    store(second, record);
}

INLINE void enlist(struct arena *arena, char *place)
{
    char *before = place_of(arena, 0);
    for (char *next = NULL; (next = load(before).next) != NULL && next < place;) before = next;
    link_pair(place, load(before).next);
    link_pair(before, place);
}

INLINE void delist(const char *place)
{
    const struct record record = load(place);
    if (record.prev != NULL) link_pair(record.prev, record.next);
}

/* ---- The format ---- */

INLINE bool j_is_free(struct arena *arena, size_t at)
{
    return load(place_of(arena, at)).free == 1;
}

/* 0 for a size that an overrun has made impossible. */
INLINE size_t j_span(struct arena *arena, size_t at)
{
    const size_t size = load(place_of(arena, at)).size, room = arena->limit - at - J_HEADER;
    const bool possible = size == room || (size < room && room - size > J_HEADER);
    return possible && size != 0 && size % J_ALIGN == 0 ? J_HEADER + size : 0;
}

INLINE size_t j_next_hole(struct arena *arena, size_t at)
{
    const char *next = load(place_of(arena, at)).next;
    return next != NULL ? (size_t)(next - place_of(arena, 0)) : arena->limit;
}

INLINE void set_span(char *place, size_t span)
{
    struct record record = load(place);
    record.size = (unsigned)(span - J_HEADER);
    store(place, record);
}

INLINE bool j_cut(struct arena *arena, size_t at, size_t keep, size_t rest)
{
    const struct record hole = {NULL, NULL, (unsigned)(rest - J_HEADER), true};
    set_span(place_of(arena, at), keep);
    store(place_of(arena, at + keep), hole);
    enlist(arena, place_of(arena, at + keep));
    return true;
}

INLINE void j_join(struct arena *arena, size_t at, size_t next, size_t span)
{
    delist(place_of(arena, next));
    set_span(place_of(arena, at), span);
}

INLINE void j_set_free(struct arena *arena, size_t at, bool is_free)
{
    char *place = place_of(arena, at);
    struct record record = load(place);
    record.free = is_free;
    store(place, record);
    if (at != 0 && record.free) enlist(arena, place);
    if (at != 0 && !record.free) delist(place);
}

static const struct format structs = {
    .header = J_HEADER,
    .grain = J_ALIGN,
    .align = J_ALIGN,
    .small = 0,
    .eager = true,
    .is_free = j_is_free,
    .rough_span = j_span,
    .sound_span = j_span,
    .next_hole = j_next_hole,
    .cut = j_cut,
    .join = j_join,
    .set_free = j_set_free,
    .guide = NULL,
    .starts_in = NULL,
    .previous = NULL,
};

/* ---- Entry points ---- */

/* The arena, laid out as one hole if this is the first call. */
INLINE struct arena open_arena(void)
{
    const size_t lead = CAN_ALIGN ? 0 : padding((size_t)(uintptr_t)heap, J_ALIGN);
    const struct arena arena = {(unsigned char *)heap + lead + J_HEADER,
                                (sizeof heap - lead) / J_ALIGN * J_ALIGN};
    const struct record whole = {NULL, NULL, (unsigned)(arena.limit - J_HEADER), true};
    if (load(heap + lead).size == 0) store(heap + lead, whole);
    return arena;
}

void *jalloc(unsigned int size)
{
    LOCK();
    struct arena arena = open_arena();
    void *block = allocate_silently(&structs, &arena, size);
    UNLOCK();
    return block;
}

void jfree(void *block)
{
    struct mymalloc_error error;
    LOCK();
    struct arena arena = open_arena();
    const bool freed = free_silently(&structs, &arena, block, &error);
    UNLOCK();
    error.function = "jfree";
    if (!freed) mymalloc_ignored(&error);
}
