/* Draws a heap, and beside it the request that failed. It walks the heap as any client could, holds
 * no lock, and on POSIX allocates nothing. map.c measures the heap and draws it as text, and
 * map_svg.c draws it as SVG. Hosted builds only. */
#ifndef MYMALLOC_MAP_H
#define MYMALLOC_MAP_H

#include "../platform/os.h"
#include "site_totals.h"
#include "text.h"

#if MYMALLOC_HOSTED

/* The heap or pool to draw. */
struct map_subject {
    const char *title;
    walker *walk;
    size_t front, header; /* the bytes before the first header, and those in each header */
    struct mymalloc_stats (*stats)(void); /* or NULL, if a request can use every byte of a hole */
    const struct mymalloc_error *failure; /* the request that has just failed, or NULL */
};

/* Writes SVG if the path ends in .svg, otherwise text; "-" is standard error. Returns 0, or -1 with
 * errno set. */
INTERNAL int map_draw(const char *path, const struct map_subject *subject);

/* ---- What the text map and the SVG map share ---- */

enum { MAP_COLUMNS = 64, MAP_CELLS = 64 * MAP_COLUMNS, NAMED_SITES = 10 };

/* The kinds of byte. Those below NAMED_SITES are the blocks from the largest call sites. */
enum { OTHER_SITE_BYTES = NAMED_SITES, HEADER_BYTES, PADDING_BYTES, FREE_BYTES, BYTE_KINDS };

/* The bars that compare a failed request with the free memory. */
enum { REQUEST_BAR, LARGEST_HOLE_BAR, ALL_FREE_BAR, MAP_BARS };

/* Holes side by side, which malloc would merge into one. */
struct map_run {
    size_t start, end, holes;
};

/* A heap of any size, reduced to its totals and a grid of cells, and the file that it is drawn in. */
struct map {
    const struct map_subject *subject;
    struct site_totals totals;
    size_t size;              /* of the heap */
    size_t top;               /* the offset where the last live block ends */
    size_t holes;             /* as the walk gives them, merged or not */
    size_t bytes[BYTE_KINDS]; /* these add up to the size */
    size_t bars[MAP_BARS];    /* in bytes, as a report would give them */
    size_t first_bar;         /* there is no request's bar without a failure */
    struct map_run largest;   /* the longest run */

    size_t scale, cells, rows; /* a cell stands for `scale` bytes */
    unsigned char kind[MAP_CELLS];
    bool odd[MAP_CELLS]; /* tells neighbouring blocks apart where no header does */

    struct plain_file file;
    bool is_svg;
    int error; /* the errno of the first write that failed, or 0 */
    struct text text;
    char buffer[1024];
};

/* Prints as text_format does, up to half the buffer at a time. A file name must not go this way. */
FORMATS(2, 3) INTERNAL void map_print(struct map *map, const char *format, ...);

INTERNAL void map_print_title(struct map *map);
INTERNAL void map_print_request(struct map *map);

/* Returns a sentence that says why the request failed. */
INTERNAL const char *map_cause(const struct map *map);

INTERNAL const char *map_bar_name(size_t bar);
INTERNAL void map_print_bar_label(struct map *map, size_t bar);

/* Returns a bar's length, out of `width`. A bar is cut if it would dwarf the others. */
INTERNAL size_t map_bar_length(const struct map *map, size_t bar, size_t width);
INTERNAL bool map_bar_is_cut(const struct map *map, size_t bar);

INTERNAL bool map_is_in_legend(const struct map *map, size_t kind);
INTERNAL void map_print_legend_entry(struct map *map, size_t kind);

INTERNAL void map_draw_svg(struct map *map);

#endif
#endif
