/* The map as SVG. Live blocks have dark, cool colours and holes bright, warm ones, so that the
 * holes stand out in greyscale too. Each part is drawn from `y` down, and returns where
 * the next one starts. */
#ifndef MYMALLOC_MAP_SVG_H
#define MYMALLOC_MAP_SVG_H

#include "canvas.h"
#include "picture.h"

#if MYMALLOC_HOSTED

INTERNAL void map_svg_draw(struct canvas *canvas, const struct picture *picture);

#endif
#endif
