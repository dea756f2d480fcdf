#include "picture.h"

#if MYMALLOC_HOSTED

/* ---- The size of the heap, its holes, and the grid that suits them ---- */

static void measure_holes(struct picture *picture)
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

static void choose_grid(struct picture *picture)
{
    /* One byte more, so that the hole at the end is seen to start. */
    const bool whole = picture->size <= MAP_CELLS || picture->top == picture->size;
    const size_t wanted = whole ? picture->size : picture->top + 1;
    for (picture->scale = 1; wanted > MAP_CELLS * picture->scale;) picture->scale *= 2;
    const size_t row = MAP_COLUMNS * picture->scale, rounded = (wanted + row - 1) / row * row;
    const size_t shown = rounded < picture->size ? rounded : picture->size;
    picture->cells = (shown + picture->scale - 1) / picture->scale;
}

size_t picture_rows(const struct picture *picture)
{
    return (picture->cells + MAP_COLUMNS - 1) / MAP_COLUMNS;
}

size_t picture_largest_hole_cell(const struct picture *picture)
{
    return picture->largest_start / picture->scale;
}

/* ---- The cells ---- */

/* Of the kinds in a cell, it shows the one that is owed the most. */
static void finish_cell(struct picture *picture, size_t cell, bool odd)
{
    size_t best = BYTE_KINDS;
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        if (!picture->in_cell[kind]) continue;
        if (best == BYTE_KINDS || picture->owed[kind] > picture->owed[best]) best = kind;
        picture->in_cell[kind] = false;
    }
    if (picture->holes > 0 && cell == picture_largest_hole_cell(picture)) best = FREE_BYTES;
    picture->owed[best] -= (ptrdiff_t)picture->scale;
    picture->kind[cell] = (unsigned char)best;
    picture->odd[cell] = odd && best <= OTHER_SITE_BYTES;
}

static void paint_bytes(struct picture *picture, size_t kind, size_t bytes, bool odd)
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

static void paint_blocks(struct picture *picture)
{
    const struct map_subject *subject = picture->subject;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    paint_bytes(picture, HEADER_BYTES, subject->front, false);
    for (bool odd = false; subject->walk(&block); odd = subject->header == 0 && !odd) {
        if (!block.live) {
            paint_bytes(picture, FREE_BYTES, subject->header + block.capacity, false);
            continue;
        }
        const size_t site = site_totals_find(&picture->totals, &block);
        const bool named = site < NAMED_SITES && site < picture->totals.count;
        paint_bytes(picture, HEADER_BYTES, subject->header, false);
        paint_bytes(picture, named ? site : (size_t)OTHER_SITE_BYTES, block.size, odd);
        paint_bytes(picture, PADDING_BYTES, block.capacity - block.size, false);
    }
}

/* ---- The whole picture ---- */

/* The free totals are the allocator's own, so that the map agrees with reports. They leave out the
 * header that a block in the free memory would need, so that counts among the headers. */
static void take_free_totals(struct picture *picture)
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

void picture_take(struct picture *picture, const struct map_subject *subject)
{
    memset(picture, 0, sizeof *picture);
    picture->subject = subject;
    site_totals_add_up(subject->walk, &picture->totals);
    measure_holes(picture);
    choose_grid(picture);
    paint_blocks(picture);
    take_free_totals(picture);
}

#endif
