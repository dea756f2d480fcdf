#include "map_text.h"

#if MYMALLOC_HOSTED
#include "../options/words.h"
#include "captions.h"

static const char map_symbols[BYTE_KINDS + 1] = "ABCDEFGHIJ*#~.";

static void draw_text_bars(struct canvas *canvas, const struct picture *picture)
{
    enum { WIDTH = 40 };
    for (size_t bar = captions_first_bar(picture); bar < MAP_BARS; bar++) {
        char line[WIDTH + 1] = "";
        memset(line, '=', captions_bar_length(picture, bar, WIDTH));
        if (captions_bar_is_cut(picture, bar)) line[WIDTH - 1] = '>';
        canvas_print(canvas, "%12s |%-*s  ", captions_bar_name(bar), WIDTH, line);
        captions_bar(canvas, picture, bar);
        canvas_print(canvas, "\n");
    }
}

/* A row that repeats the one above is left out. */
static void draw_text_grid(struct canvas *canvas, const struct picture *picture)
{
    char line[MAP_COLUMNS + 1] = "", above[MAP_COLUMNS + 1] = "";
    bool leaving_out = false;
    for (size_t row = 0; row < picture_rows(picture); row++) {
        const size_t first = row * MAP_COLUMNS;
        memset(line, 0, sizeof line);
        for (size_t i = 0; i < MAP_COLUMNS && first + i < picture->cells; i++) {
            const char symbol = map_symbols[picture->kind[first + i]];
            line[i] = (char)(picture->odd[first + i] ? words_plain_letter(symbol) : symbol);
        }
        const bool marked =
            picture->holes > 0 && row == picture_largest_hole_cell(picture) / MAP_COLUMNS;
        const bool repeats = strcmp(line, above) == 0 && !marked && row + 1 < picture_rows(picture);
        if (repeats && !leaving_out) canvas_print(canvas, "%10s  (the same)\n", "");
        if (!repeats) canvas_print(canvas, "%10zu  %s\n", first * picture->scale, line);
        if (marked) {
            const int column = (int)(picture_largest_hole_cell(picture) % MAP_COLUMNS);
            const bool fits_after = column < MAP_COLUMNS / 2;
            canvas_print(canvas, "%10s  %*s%s\n", "", column + 1,
                         fits_after ? "^" : "largest hole ^", fits_after ? " largest hole" : "");
        }
        leaving_out = repeats;
        memcpy(above, line, sizeof line);
    }
}

void map_text_draw(struct canvas *canvas, const struct picture *picture)
{
    captions_title(canvas, picture);
    canvas_print(canvas, "\n");
    if (picture->subject->failure != NULL) {
        captions_request(canvas, picture->subject->failure);
        canvas_print(canvas, "\n%s\n", captions_cause(picture));
    }
    canvas_print(canvas, "\n");
    draw_text_bars(canvas, picture);
    canvas_print(canvas, "\n");
    draw_text_grid(canvas, picture);
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        if (!captions_in_legend(picture, kind)) continue;
        canvas_print(canvas, "%10c  ", map_symbols[kind]);
        captions_legend_entry(canvas, picture, kind);
        canvas_print(canvas, "\n");
    }
}

#endif
