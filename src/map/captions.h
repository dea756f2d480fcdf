/* What the text map and the SVG map both say: the title, why a request failed, the bars that
 * compare it with the free memory, and the legend. */
#ifndef MYMALLOC_CAPTIONS_H
#define MYMALLOC_CAPTIONS_H

#include "canvas.h"
#include "picture.h"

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
#endif
