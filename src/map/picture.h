/* Reduces a heap of any size to what a map shows: its totals, and a grid of at most 4096 cells.
 *
 * The grid ends soon after the last live block, unless the whole heap fits at a byte a cell. Where
 * a cell covers several kinds of byte, the kinds take turns, so that each gets its true share of
 * the area and small holes don't vanish. Here a hole is all the memory between two live blocks.
 */
#ifndef MYMALLOC_PICTURE_H
#define MYMALLOC_PICTURE_H

#include "site_totals.h"

#if MYMALLOC_HOSTED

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

INTERNAL size_t picture_rows(const struct picture *picture);

/* The cell where the largest hole starts. */
INTERNAL size_t picture_largest_hole_cell(const struct picture *picture);
INTERNAL void picture_take(struct picture *picture, const struct map_subject *subject);

#endif
#endif
