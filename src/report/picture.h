/* Reduces a heap of any size to a grid of at most 4096 cells, for map.h to draw.
 *
 * The grid ends with the last live block unless the whole heap fits at a byte a cell. Where a cell
 * covers several kinds of byte it shows the one most owed, so that every kind gets its true share
 * of the area and small holes don't vanish.
 */
#ifndef MYMALLOC_PICTURE_H
#define MYMALLOC_PICTURE_H

#include "tally.h"

enum { COLUMNS = 64, CELLS = 64 * COLUMNS, NAMED_SITES = 10 };

/* Kinds 0 to NAMED_SITES - 1 are the payloads of the tally's first rows. */
enum { OTHER_SITES = NAMED_SITES, HEADERS, PADDING, HOLES, KINDS };

struct picture {
    const char *title;
    struct tally tally;
    size_t size, scale, cells; /* bytes in the heap, bytes in a cell, and cells drawn */
    size_t bytes[KINDS];
    unsigned char kind[CELLS];
    bool odd[CELLS]; /* tells neighbours apart where no header does */

    size_t done;           /* bytes painted so far */
    ptrdiff_t owed[KINDS]; /* bytes painted and not yet shown */
    bool present[KINDS];   /* in the cell under way */
};

static inline void close_cell(struct picture *picture, size_t cell, bool odd)
{
    size_t best = KINDS;
    for (size_t kind = 0; kind < KINDS; kind++) {
        if (picture->present[kind] && (best == KINDS || picture->owed[kind] > picture->owed[best]))
            best = kind;
        picture->present[kind] = false;
    }
    picture->owed[best] -= (ptrdiff_t)picture->scale;
    picture->kind[cell] = (unsigned char)best;
    picture->odd[cell] = odd && best <= OTHER_SITES;
}

static inline void paint(struct picture *picture, size_t kind, size_t bytes, bool odd)
{
    picture->bytes[kind] += bytes;
    while (bytes > 0 && picture->done < picture->cells * picture->scale) {
        const size_t cell = picture->done / picture->scale;
        const size_t room = picture->scale - picture->done % picture->scale;
        const size_t part = bytes < room ? bytes : room;
        picture->owed[kind] += (ptrdiff_t)part;
        picture->present[kind] = true;
        picture->done += part;
        bytes -= part;
        if (part == room || picture->done == picture->size) close_cell(picture, cell, odd);
    }
}

/* `front` is the bytes before the first block's header, and `header` those before each payload. */
static inline void take_picture(struct picture *picture, walker *walk, size_t front, size_t header)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    size_t top = 0;
    take_tally(walk, &picture->tally);
    for (picture->size = front; walk(&block);) {
        picture->size += header + block.capacity;
        if (block.live) top = picture->size;
    }
    for (picture->scale = 1; top > CELLS * picture->scale;) picture->scale *= 2;
    const size_t row = COLUMNS * picture->scale;
    const size_t shown = picture->size <= CELLS ? picture->size : (top + row - 1) / row * row;
    picture->cells =
        ((shown < picture->size ? shown : picture->size) + picture->scale - 1) / picture->scale;

    paint(picture, HEADERS, front, false);
    block.address = NULL;
    for (bool odd = false; walk(&block); odd = header == 0 && !odd) {
        const size_t site = row_for(&picture->tally, &block);
        paint(picture, HEADERS, header, false);
        paint(picture, site < NAMED_SITES ? site : (size_t)OTHER_SITES, block.size, odd);
        paint(picture, block.live ? PADDING : HOLES, block.capacity - block.size, false);
    }
}

#endif
