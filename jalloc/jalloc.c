/* jalloc: first fit in a global array, with a whole struct before each block.
 *
 *     heap:  | entry | payload | entry | payload | ...
 *
 * Holes are linked in address order. The first block heads that list whether it is free or not,
 * so nothing is kept outside the array. Entries are copied in and out, since C doesn't let a char
 * array be used as a struct.
 */
#define MYMALLOC_JOINED
#include "../src/platform/features.h"

#include "jalloc.h"

#include "../src/api/pool_alone.c" /* NOLINT(bugprone-suspicious-include) */
#include "../src/platform/bits.h"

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

/* ---- Blocks ---- */

static char *first_entry(void)
{
    return heap + (CAN_ALIGN ? 0 : padding_to((size_t)(uintptr_t)heap, J_ALIGN));
}

static char *end_of_heap(void)
{
    return first_entry() + (size_t)(heap + sizeof heap - first_entry()) / J_ALIGN * J_ALIGN;
}

/* Where the block at `place` ends, or NULL if an overrun has made its size impossible. */
static char *end_of(char *place)
{
    const size_t size = load(place).size, room = (size_t)(end_of_heap() - place) - J_HEADER;
    const bool fits = size == room || (size < room && room - size > J_HEADER);
    return fits && size != 0 && size % J_ALIGN == 0 ? place + J_HEADER + size : NULL;
}

static bool is_hole(char *place)
{
    return place < end_of_heap() && load(place).free == 1 && end_of(place) != NULL;
}

/* Makes one block of all from `place` to `end`. It takes the place of those on the list, if it is free. */
static void write_block(char *place, const char *end, bool is_free)
{
    const struct entry entry = {NULL, NULL, (unsigned)(end - place - J_HEADER), is_free};
    char *before = first_entry(), *after = load(before).next;
    for (; after != NULL && after < end; after = load(after).next)
        if (after < place) before = after;
    store(place, entry);
    if (is_free && place != first_entry()) link_pair(before, place);
    link_pair(is_free ? place : before, after);
}

/* The first call lays the array out as one hole. */
static void lay_out(void)
{
    const struct entry whole = {NULL, NULL, (unsigned)(end_of_heap() - first_entry() - J_HEADER),
                                true};
    if (load(first_entry()).size == 0) store(first_entry(), whole);
}

/* ---- jalloc: the first hole that fits, less a rest that can hold an entry and a byte ---- */

static char *take_first_fit(size_t size)
{
    char *place = first_entry();
    while (place != NULL && end_of(place) != NULL && !(is_hole(place) && load(place).size >= size))
        place = load(place).next;
    char *end = place != NULL ? end_of(place) : NULL;
    if (end == NULL) return NULL;

    char *rest = place + J_HEADER + ROUND_UP(size, J_ALIGN);
    if (end - rest > J_HEADER) {
        write_block(rest, end, true);
        end = rest;
    }
    write_block(place, end, false);
    return place + J_HEADER;
}

void *jalloc(unsigned int size)
{
    LOCK();
    lay_out();
    void *block = size != 0 ? take_first_fit(size) : NULL;
    UNLOCK();
    return block;
}

/* ---- jfree: a block joins the holes on both sides ---- */

/* Frees `pointer`, which is in the array; or says in `error` why not, and returns false. */
static bool give_back(const char *pointer, struct mymalloc_error *error)
{
    char *place = first_entry(), *holes = place, *end = NULL; /* holes: those just before `place` */
    for (; (end = end_of(place)) != NULL && end <= pointer; place = end)
        if (!is_hole(place)) holes = end;

    if (end == NULL || is_hole(place)) {
        error->kind = end == NULL ? MYMALLOC_DAMAGED : MYMALLOC_DOUBLE_FREE;
        return false;
    }
    if (pointer != place + J_HEADER) {
        error->kind = MYMALLOC_INTERIOR;
        error->offset = pointer - place - J_HEADER;
        error->size = load(place).size;
        return false;
    }
    while (is_hole(end)) end = end_of(end);
    write_block(holes, end, true);
    return true;
}

void jfree(void *block)
{
    struct mymalloc_error error = ignored_pointer("jfree", block);
    const uintptr_t offset = (uintptr_t)block - (uintptr_t)first_entry();
    LOCK();
    lay_out();
    const bool is_freed = offset < (size_t)(end_of_heap() - first_entry()) &&
                          give_back(first_entry() + offset, &error);
    UNLOCK();
    if (!is_freed) mymalloc_ignored(&error);
}
