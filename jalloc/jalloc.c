/* jalloc: the engine over a format with a whole struct before each block.
 *
 *     heap:  | entry | payload | entry | payload | ...
 *
 * Holes are linked in address order. The first block heads that list whether it is free or not,
 * so nothing is kept outside the array. Entries are copied in and out, since C doesn't let a char
 * array be used as a struct.
 */
#include "../src/platform/features.h"

#include "jalloc.h"

#include "../src/platform/lock.h"
#include "../src/pool/alone.h"

struct entry {
    char *prev, *next; /* the entries of its neighbours on the list */
    unsigned int size; /* of the payload; 0 only before the first call */
    unsigned char free;
};

enum {
    J_ALIGN = NATURAL_ALIGN > 16 ? 16 : NATURAL_ALIGN,
    J_HEADER = DIVIDE_UP(sizeof(struct entry), J_ALIGN) * J_ALIGN
};

ALIGNED(J_ALIGN) char heap[8192];

/* A link that an overrun has made impossible is dropped, so it is never followed. */
static inline struct entry load(const char *place)
{
    struct entry entry;
    copy_bytes(&entry, place, sizeof entry);
    const uintptr_t here = (uintptr_t)place, ahead = (uintptr_t)entry.next - here;
    const uintptr_t behind = here - (uintptr_t)entry.prev, offset = here - (uintptr_t)heap;
    if (ahead == 0 || ahead % J_ALIGN != 0 || ahead >= sizeof heap - J_HEADER - offset)
        entry.next = NULL;
    if (behind == 0 || behind % J_ALIGN != 0 || behind > offset) entry.prev = NULL;
    return entry;
}

static inline void store(char *place, struct entry entry)
{
    copy_bytes(place, &entry, sizeof entry);
}

static inline void link_pair(char *first, char *second)
{
    struct entry entry = load(first);
    entry.next = second;
    store(first, entry);
    if (second == NULL) return;
    entry = load(second);
    entry.prev = first;
    store(second, entry);
}

/* ---- The format ---- */

static inline size_t read_entry_end(struct arena *arena, size_t start)
{
    const size_t size = load((char *)arena->base + start).size;
    const size_t room = arena->limit - start - J_HEADER;
    const bool fits = size == room || (size < room && room - size > J_HEADER);
    return fits && size != 0 && size % J_ALIGN == 0 ? start + J_HEADER + size : 0;
}

static inline bool read_entry_is_free(struct arena *arena, size_t start)
{
    return load((char *)arena->base + start).free == 1;
}

/* Takes the holes that the block covers off the list, and puts the block on it if it is free. */
static inline void write_entry(struct arena *arena, struct extent block, bool is_free)
{
    const struct entry entry = {NULL, NULL, (unsigned)(span_of(block) - J_HEADER), is_free};
    char *const first = (char *)arena->base, *const place = first + block.start;
    char *before = first, *after = load(first).next;
    for (; after != NULL && after < first + block.end; after = load(after).next)
        if (after < place) before = after;
    store(place, entry);
    if (is_free && place != first) link_pair(before, place);
    link_pair(is_free ? place : before, after);
}

static inline size_t next_listed(struct arena *arena, size_t start)
{
    const char *next = load((char *)arena->base + start).next;
    return next != NULL ? (size_t)(next - (char *)arena->base) : arena->limit;
}

static const struct format structs = {
    .header = J_HEADER,
    .grain = J_ALIGN,
    .align = J_ALIGN,
    .small = 0,
    .eager = true,
    .read_end = read_entry_end,
    .read_is_free = read_entry_is_free,
    .write = write_entry,
    .index_offset = 0,
    .usual_arena = NULL,
    .usual_bitmaps = 0,
    .next_hole = next_listed,
};

/* ---- Entry points ---- */

/* The arena, laid out as one hole if this is the first call. */
static inline struct arena open_arena(void)
{
    const size_t lead = CAN_ALIGN ? 0 : padding((size_t)(uintptr_t)heap, J_ALIGN);
    const struct arena arena = {(unsigned char *)heap + lead,
                                (sizeof heap - lead) / J_ALIGN * J_ALIGN};
    const struct entry whole = {NULL, NULL, (unsigned)(arena.limit - J_HEADER), true};
    if (load(heap + lead).size == 0) store(heap + lead, whole);
    return arena;
}

void *jalloc(unsigned int size)
{
    LOCK();
    struct arena arena = open_arena();
    void *block = take_from(&structs, &arena, run_for(&structs, &arena, size), size);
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
