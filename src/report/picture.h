/* Reduces a heap of any size to what a map shows: its totals, and a grid of at most 4096 cells.
 *
 * The grid ends soon after the last live block, unless the whole heap fits at a byte a cell. Where
 * a cell covers several kinds of byte, the kinds take turns, so that each gets its true share of
 * the area and small holes don't vanish. Here a hole is all the memory between two live blocks.
 */
#ifndef MYMALLOC_PICTURE_H
#define MYMALLOC_PICTURE_H

#include "site_totals.h"

enum { MAP_COLUMNS = 64, MAP_CELLS = 64 * MAP_COLUMNS, NAMED_SITES = 10 };

/* The kinds of byte. Those below NAMED_SITES are the blocks from the largest call sites. */
enum { OTHER_SITE_BYTES = NAMED_SITES, HEADER_BYTES, PADDING_BYTES, FREE_BYTES, BYTE_KINDS };

/* What to draw. */
struct map_subject {
    const char *title;
    walker *walk;
    size_t front, header; /* the bytes before the first header, and those in each header */
    struct mymalloc_stats (*stats)(void); /* or NULL, if a request can use every byte of a hole */
    const struct mymalloc_error *failure; /* the request that has just failed, or NULL */
};

struct picture {
    const struct map_subject *subject;
    struct site_totals totals;
    size_t size;              /* of the heap */
    size_t top;               /* the offset where the last live block ends */
    size_t bytes[BYTE_KINDS]; /* these add up to the size */
    size_t largest_free;      /* as in the statistics, like bytes[FREE_BYTES] */
    size_t holes;
    size_t largest_start, largest_end; /* the offsets of the largest hole */

    size_t scale, cells; /* bytes in a cell, and cells in the grid */
    unsigned char kind[MAP_CELLS];
    bool odd[MAP_CELLS]; /* tells neighbouring blocks apart where no header does */

    size_t painted;             /* bytes, so far */
    ptrdiff_t owed[BYTE_KINDS]; /* bytes painted that no cell shows yet */
    bool in_cell[BYTE_KINDS];   /* the kinds in the cell being painted */
};

/* ---- The size of the heap, its holes, and the grid that suits them ---- */

static inline void measure_holes(struct picture *picture)
{
    const struct map_subject *subject = picture->subject;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    picture->size = picture->top = subject->front;
    while (subject->walk(&block)) {
        if (!block.live && picture->size == picture->top) picture->holes++;
        picture->size += subject->header + block.capacity;
        if (block.live) picture->top = picture->size;
        if (picture->size - picture->top > picture->largest_end - picture->largest_start) {
            picture->largest_start = picture->top;
            picture->largest_end = picture->size;
        }
    }
}

static inline void choose_grid(struct picture *picture)
{
    /* One byte more, so that the hole at the end is seen to start. */
    const bool whole = picture->size <= MAP_CELLS || picture->top == picture->size;
    const size_t wanted = whole ? picture->size : picture->top + 1;
    for (picture->scale = 1; wanted > MAP_CELLS * picture->scale;) picture->scale *= 2;
    const size_t row = MAP_COLUMNS * picture->scale, rounded = (wanted + row - 1) / row * row;
    const size_t shown = rounded < picture->size ? rounded : picture->size;
    picture->cells = (shown + picture->scale - 1) / picture->scale;
}

static inline size_t grid_rows(const struct picture *picture)
{
    return (picture->cells + MAP_COLUMNS - 1) / MAP_COLUMNS;
}

/* The cell where the largest hole starts. */
static inline size_t largest_hole_cell(const struct picture *picture)
{
    return picture->largest_start / picture->scale;
}

/* ---- The cells ---- */

/* Of the kinds in a cell, it shows the one that is owed the most. */
static inline void finish_cell(struct picture *picture, size_t cell, bool odd)
{
    size_t best = BYTE_KINDS;
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        if (!picture->in_cell[kind]) continue;
        if (best == BYTE_KINDS || picture->owed[kind] > picture->owed[best]) best = kind;
        picture->in_cell[kind] = false;
    }
    if (picture->holes > 0 && cell == largest_hole_cell(picture)) best = FREE_BYTES;
    picture->owed[best] -= (ptrdiff_t)picture->scale;
    picture->kind[cell] = (unsigned char)best;
    picture->odd[cell] = odd && best <= OTHER_SITE_BYTES;
}

static inline void paint_bytes(struct picture *picture, size_t kind, size_t bytes, bool odd)
{
    picture->bytes[kind] += bytes;
    while (bytes > 0 && picture->painted < picture->cells * picture->scale) {
        const size_t cell = picture->painted / picture->scale;
        const size_t room = picture->scale - picture->painted % picture->scale;
        const size_t part = bytes < room ? bytes : room;
        picture->owed[kind] += (ptrdiff_t)part;
        picture->in_cell[kind] = true;
        picture->painted += part;
        bytes -= part;
        if (part == room || picture->painted == picture->size) finish_cell(picture, cell, odd);
    }
}

static inline void paint_blocks(struct picture *picture)
{
    const struct map_subject *subject = picture->subject;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    paint_bytes(picture, HEADER_BYTES, subject->front, false);
    for (bool odd = false; subject->walk(&block); odd = subject->header == 0 && !odd) {
        if (!block.live) {
            paint_bytes(picture, FREE_BYTES, subject->header + block.capacity, false);
            continue;
        }
        const size_t site = find_site_total(&picture->totals, &block);
        const bool named = site < NAMED_SITES && site < picture->totals.count;
        paint_bytes(picture, HEADER_BYTES, subject->header, false);
        paint_bytes(picture, named ? site : (size_t)OTHER_SITE_BYTES, block.size, odd);
        paint_bytes(picture, PADDING_BYTES, block.capacity - block.size, false);
    }
}

/* ---- The whole picture ---- */

/* The free totals are the allocator's own, so that the map agrees with reports. They leave out the
 * header that a block in the free memory would need, so that counts among the headers. */
static inline void take_free_totals(struct picture *picture)
{
    const struct map_subject *subject = picture->subject;
    const size_t in_holes = picture->bytes[FREE_BYTES];
    picture->largest_free = picture->largest_end - picture->largest_start;
    if (subject->stats == NULL) return;
    struct mymalloc_stats stats = subject->stats();
    if (subject->failure != NULL && subject->failure->kind == MYMALLOC_NO_MEMORY) {
        stats.free_bytes = subject->failure->free_bytes; /* another thread may have freed since */
        stats.largest_free = subject->failure->largest_free;
    }
    picture->largest_free = stats.largest_free;
    picture->bytes[FREE_BYTES] = stats.free_bytes;
    if (in_holes > stats.free_bytes) picture->bytes[HEADER_BYTES] += in_holes - stats.free_bytes;
}

static inline void take_picture(struct picture *picture, const struct map_subject *subject)
{
    memset(picture, 0, sizeof *picture);
    picture->subject = subject;
    add_up_by_site(subject->walk, &picture->totals);
    measure_holes(picture);
    choose_grid(picture);
    paint_blocks(picture);
    take_free_totals(picture);
}

#endif
