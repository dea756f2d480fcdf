/* The map as text: a letter for each call site, and dots for holes. */
#ifndef MYMALLOC_MAP_TEXT_H
#define MYMALLOC_MAP_TEXT_H

#include "canvas.h"
#include "picture.h"

#if MYMALLOC_HOSTED

INTERNAL void map_text_draw(struct canvas *canvas, const struct picture *picture);

#endif
#endif
