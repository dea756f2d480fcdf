/* Draws a heap, and beside it the request that failed: SVG if the path ends in .svg, otherwise
 * text. It walks the heap as any client could, holds no lock, and on POSIX allocates nothing. */
#ifndef MYMALLOC_MAP_H
#define MYMALLOC_MAP_H

#include "map_svg.h"
#include "map_text.h"

/* The path "-" is standard error. Returns 0, or -1 with errno set. */
static inline int draw_map(const char *path, const struct map_subject *subject)
{
    if (path == NULL) {
        errno = EINVAL;
        return -1;
    }
    struct picture picture;
    take_picture(&picture, subject);

    struct canvas canvas;
    if (!open_canvas(&canvas, path)) return -1;
    if (canvas.is_svg)
        draw_svg_map(&canvas, &picture);
    else
        draw_text_map(&canvas, &picture);
    return close_canvas(&canvas) ? 0 : -1;
}

#endif
