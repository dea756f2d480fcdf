/* The map as text: a letter for each call site, and dots for holes. */
#ifndef MYMALLOC_MAP_TEXT_H
#define MYMALLOC_MAP_TEXT_H

#include "map_captions.h"

static const char map_symbols[BYTE_KINDS + 1] = "ABCDEFGHIJ*#~.";

static inline void draw_text_bars(struct canvas *canvas, const struct picture *picture)
{
    enum { WIDTH = 40 };
    for (size_t bar = first_bar(picture); bar < MAP_BARS; bar++) {
        char line[WIDTH + 1] = "";
        memset(line, '=', bar_length(picture, bar, WIDTH));
        if (bar_is_cut(picture, bar)) line[WIDTH - 1] = '>';
        draw(canvas, "%12s |%-*s  ", bar_names[bar], WIDTH, line);
        draw_bar_caption(canvas, picture, bar);
        draw(canvas, "\n");
    }
}

/* A row that repeats the one above is left out. */
static inline void draw_text_grid(struct canvas *canvas, const struct picture *picture)
{
    char line[MAP_COLUMNS + 1] = "", above[MAP_COLUMNS + 1] = "";
    bool leaving_out = false;
    for (size_t row = 0; row < grid_rows(picture); row++) {
        const size_t first = row * MAP_COLUMNS;
        memset(line, 0, sizeof line);
        for (size_t i = 0; i < MAP_COLUMNS && first + i < picture->cells; i++) {
            const char symbol = map_symbols[picture->kind[first + i]];
            line[i] = (char)(picture->odd[first + i] ? plain_letter(symbol) : symbol);
        }
        const bool marked = picture->holes > 0 && row == largest_hole_cell(picture) / MAP_COLUMNS;
        const bool repeats = strcmp(line, above) == 0 && !marked && row + 1 < grid_rows(picture);
        if (repeats && !leaving_out) draw(canvas, "%10s  (the same)\n", "");
        if (!repeats) draw(canvas, "%10zu  %s\n", first * picture->scale, line);
        if (marked) {
            const int column = (int)(largest_hole_cell(picture) % MAP_COLUMNS);
            const bool fits_after = column < MAP_COLUMNS / 2;
            draw(canvas, "%10s  %*s%s\n", "", column + 1, fits_after ? "^" : "largest hole ^",
                 fits_after ? " largest hole" : "");
        }
        leaving_out = repeats;
        memcpy(above, line, sizeof line);
    }
}

static inline void draw_text_map(struct canvas *canvas, const struct picture *picture)
{
    draw_title(canvas, picture);
    draw(canvas, "\n");
    if (picture->subject->failure != NULL) {
        draw_request(canvas, picture->subject->failure);
        draw(canvas, "\n%s\n", cause_of_failure(picture));
    }
    draw(canvas, "\n");
    draw_text_bars(canvas, picture);
    draw(canvas, "\n");
    draw_text_grid(canvas, picture);
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        if (!in_legend(picture, kind)) continue;
        draw(canvas, "%10c  ", map_symbols[kind]);
        draw_legend_entry(canvas, picture, kind);
        draw(canvas, "\n");
    }
}

#endif
