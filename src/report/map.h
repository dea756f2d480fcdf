/* Reduces a heap of any size to what a map shows: its totals, and a grid of at most 4096 cells.
 *
 * The grid ends soon after the last live block, unless the whole heap fits at a byte a cell. Where
 * a cell covers several kinds of byte, the kinds take turns, so that each gets its true share of
 * the area and small holes don't vanish. Here a hole is all the memory between two live blocks.
 */
#ifndef MYMALLOC_MAP_H
#define MYMALLOC_MAP_H

#include "../platform/os.h"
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

/* Draws a heap, and beside it the request that failed: SVG if the path ends in .svg, otherwise
 * text. It walks the heap as any client could, holds no lock, and on POSIX allocates nothing. */

#if MYMALLOC_HOSTED

/* The path "-" is standard error. Returns 0, or -1 with errno set. */
INTERNAL int map_draw(const char *path, const struct map_subject *subject);

#endif

/* What a map is drawn on: a file with a buffer, which remembers the first write that failed. */

#if MYMALLOC_HOSTED

struct canvas {
    struct plain_file file;
    bool is_svg;
    int error; /* from errno, or 0 */
    size_t length;
    char buffer[1024];
};

/* The path "-" is standard error. False, with errno set, on failure. */
INTERNAL bool canvas_open(struct canvas *canvas, const char *path);

/* False, with errno set, if anything was lost. */
INTERNAL bool canvas_close(struct canvas *canvas);

/* Like printf, for less than half the buffer at a time. Names of any length go to canvas_print_name. */
FORMATS(2, 3) INTERNAL void canvas_print(struct canvas *canvas, const char *format, ...);

/* A name from the client's program stays text: it adds no markup, and no line. */
INTERNAL void canvas_print_name(struct canvas *canvas, const char *name);

#endif

/* What the text map and the SVG map both say: the title, why a request failed, the bars that
 * compare it with the free memory, and the legend. */

#if MYMALLOC_HOSTED

INTERNAL void captions_title(struct canvas *canvas, const struct picture *picture);
INTERNAL void captions_request(struct canvas *canvas, const struct mymalloc_error *failure);
INTERNAL const char *captions_cause(const struct picture *picture);

enum { REQUEST_BAR, LARGEST_HOLE_BAR, ALL_FREE_BAR, MAP_BARS };

INTERNAL const char *captions_bar_name(size_t bar);
INTERNAL size_t captions_first_bar(const struct picture *picture);
INTERNAL bool captions_bar_is_cut(const struct picture *picture, size_t bar);

/* Rounding never makes a hole look as long as a request that is too large for it. */
INTERNAL size_t captions_bar_length(const struct picture *picture, size_t bar, size_t width);
INTERNAL void captions_bar(struct canvas *canvas, const struct picture *picture, size_t bar);
INTERNAL bool captions_in_legend(const struct picture *picture, size_t kind);
INTERNAL void captions_legend_entry(struct canvas *canvas, const struct picture *picture,
                                    size_t kind);

#endif

/* The map as text: a letter for each call site, and dots for holes. */

#if MYMALLOC_HOSTED

INTERNAL void map_text_draw(struct canvas *canvas, const struct picture *picture);

#endif

/* The map as SVG. Live blocks have dark, cool colours and holes bright, warm ones, so that the
 * holes stand out in greyscale too. Each part is drawn from `y` down, and returns where
 * the next one starts. */

#if MYMALLOC_HOSTED

INTERNAL void map_svg_draw(struct canvas *canvas, const struct picture *picture);

#endif

#endif
