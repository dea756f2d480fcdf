#include "map.h"

#if MYMALLOC_HOSTED

/* In pixels. */
enum {
    SVG_LEFT = 96,
    SVG_RIGHT = 104,
    SVG_CELL_WIDTH = 10,
    SVG_CELL_HEIGHT = 7,
    SVG_GRID_WIDTH = MAP_COLUMNS * SVG_CELL_WIDTH,
    SVG_BAR_WIDTH = SVG_GRID_WIDTH - 140,
    SVG_BAR_STEP = 24,
    SVG_LINE_STEP = 19
};

#define SVG_REQUEST "#c8102e"
#define SVG_LARGEST_HOLE "#ff9d1e"
#define SVG_HOLE "#ffe680"

static const char *const svg_colours[BYTE_KINDS] = {
    "#3d6a9e", "#3f8f83", "#7d62a8", "#6aa5cf", "#24405f", "#4d7a3a", "#a995cf",
    "#1d5a57", "#84b59f", "#553a73", "#7b8591", "#111111", "#c3cad3", SVG_HOLE};

static void draw_svg_box(struct canvas *canvas, size_t y, size_t width, size_t height,
                         const char *colour)
{
    canvas_print(canvas, "<rect x=\"%d\" y=\"%zu\" width=\"%zu\" height=\"%zu\" fill=\"%s\"/>\n",
                 SVG_LEFT, y, width, height, colour);
}

static void start_svg_text(struct canvas *canvas, size_t x, size_t y, const char *style)
{
    canvas_print(canvas, "<text x=\"%zu\" y=\"%zu\"%s>", x, y, style);
}

static size_t draw_svg_failure(struct canvas *canvas, const struct picture *picture, size_t y)
{
    start_svg_text(canvas, SVG_LEFT, y + 14, " font-size=\"16\" font-weight=\"bold\"");
    captions_request(canvas, picture->subject->failure);
    canvas_print(canvas, "</text>\n");
    start_svg_text(canvas, SVG_LEFT, y + 35, " font-size=\"14\"");
    canvas_print(canvas, "%s</text>\n", captions_cause(picture));
    return y + 50;
}

/* A dashed box on each bar below the request shows how far that bar would have to reach. */
static size_t draw_svg_bars(struct canvas *canvas, const struct picture *picture, size_t y)
{
    static const char *const colours[MAP_BARS] = {SVG_REQUEST, SVG_LARGEST_HOLE, SVG_HOLE};
    const size_t request = captions_bar_length(picture, REQUEST_BAR, SVG_BAR_WIDTH);
    for (size_t bar = captions_first_bar(picture); bar < MAP_BARS; bar++, y += SVG_BAR_STEP) {
        const size_t length = captions_bar_length(picture, bar, SVG_BAR_WIDTH);
        start_svg_text(canvas, SVG_LEFT - 8, y + 13, " text-anchor=\"end\"");
        canvas_print(canvas, "%s</text>\n", captions_bar_name(bar));
        draw_svg_box(canvas, y, length, 18, colours[bar]);
        if (captions_bar_is_cut(picture, bar))
            canvas_print(canvas,
                         "<path d=\"M%zu %zul8 -22\" stroke=\"white\" stroke-width=\"6\"/>\n",
                         SVG_LEFT + length - 24, y + 20);
        if (bar != REQUEST_BAR && request > 0)
            canvas_print(canvas,
                         "<path d=\"M%d %zuh%zuv18H%dz\" fill=\"none\" stroke=\"" SVG_REQUEST
                         "\" stroke-dasharray=\"4 3\"/>\n",
                         SVG_LEFT, y, request, SVG_LEFT);
        start_svg_text(canvas, SVG_LEFT + (length > request ? length : request) + 8, y + 13, "");
        captions_bar(canvas, picture, bar);
        canvas_print(canvas, "</text>\n");
    }
    return y + 14;
}

/* The cells of one kind from `first` up to `last` are one path, with a stroke for each stretch. */
static void draw_svg_cells(struct canvas *canvas, const struct picture *picture, size_t kind,
                           bool odd, size_t first, size_t last, const char *colour)
{
    bool started = false;
    for (size_t end = first + 1; first < last; first = end++) {
        if (picture->kind[first] != kind || picture->odd[first] != odd) continue;
        while (end % MAP_COLUMNS != 0 && end < last && picture->kind[end] == kind &&
               picture->odd[end] == odd)
            end++;
        if (!started)
            canvas_print(canvas, "<path stroke=\"%s\"%s d=\"", colour,
                         odd ? " opacity=\".7\"" : "");
        started = true;
        canvas_print(canvas, "M%zu %zuh%zu", first % MAP_COLUMNS, first / MAP_COLUMNS, end - first);
    }
    if (started) canvas_print(canvas, "\"/>\n");
}

/* Rings the start of the largest hole, which may be a single cell, and names it in the margin. */
static void point_at_largest_hole(struct canvas *canvas, const struct picture *picture, size_t y)
{
    const size_t cell = picture_largest_hole_cell(picture);
    const size_t x = SVG_LEFT + cell % MAP_COLUMNS * SVG_CELL_WIDTH + SVG_CELL_WIDTH / 2;
    y += cell / MAP_COLUMNS * SVG_CELL_HEIGHT;
    if (picture->largest_end - picture->largest_start < MAP_COLUMNS / 4 * picture->scale)
        canvas_print(canvas,
                     "<g fill=\"none\"><circle cx=\"%zu\" cy=\"%zu\" r=\"12\" stroke=\"white\" "
                     "stroke-width=\"7\"/><circle cx=\"%zu\" cy=\"%zu\" r=\"12\" stroke=\"black\" "
                     "stroke-width=\"2\"/></g>\n",
                     x, y, x, y);
    canvas_print(canvas, "<path d=\"M%d %zul9 -5v10z\" fill=\"" SVG_LARGEST_HOLE "\"/>\n",
                 SVG_LEFT + SVG_GRID_WIDTH + 3, y);
    start_svg_text(canvas, SVG_LEFT + SVG_GRID_WIDTH + 16, y + 4, "");
    canvas_print(canvas, "%s</text>\n", captions_bar_name(LARGEST_HOLE_BAR));
}

static size_t draw_svg_title(struct canvas *canvas, const struct picture *picture, size_t y)
{
    start_svg_text(canvas, SVG_LEFT, y + 12, " font-size=\"14\" font-weight=\"bold\"");
    captions_title(canvas, picture);
    canvas_print(canvas, "</text>\n");
    return y + 24;
}

static size_t draw_svg_grid(struct canvas *canvas, const struct picture *picture, size_t y)
{
    y += 4; /* to the middle of the first row */
    for (size_t row = 0; row < picture_rows(picture); row += 8) {
        start_svg_text(canvas, SVG_LEFT - 8, y + row * SVG_CELL_HEIGHT + 4, " text-anchor=\"end\"");
        canvas_print(canvas, "%zu</text>\n", row * MAP_COLUMNS * picture->scale);
    }
    canvas_print(canvas,
                 "<g transform=\"translate(%d %zu) scale(%d %d)\" fill=\"none\" "
                 "shape-rendering=\"crispEdges\">\n",
                 SVG_LEFT, y, SVG_CELL_WIDTH, SVG_CELL_HEIGHT);
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        draw_svg_cells(canvas, picture, kind, false, 0, picture->cells, svg_colours[kind]);
        draw_svg_cells(canvas, picture, kind, true, 0, picture->cells, svg_colours[kind]);
    }
    const size_t end = (picture->largest_end + picture->scale - 1) / picture->scale;
    draw_svg_cells(canvas, picture, FREE_BYTES, false, picture_largest_hole_cell(picture),
                   end < picture->cells ? end : picture->cells, SVG_LARGEST_HOLE);
    canvas_print(canvas, "</g>\n");
    if (picture->holes > 0) point_at_largest_hole(canvas, picture, y);
    return y + picture_rows(picture) * SVG_CELL_HEIGHT + 12;
}

static void draw_svg_legend(struct canvas *canvas, const struct picture *picture, size_t y)
{
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        if (!captions_in_legend(picture, kind)) continue;
        draw_svg_box(canvas, y, 22, 12, svg_colours[kind]);
        if (kind == FREE_BYTES) draw_svg_box(canvas, y, 11, 12, SVG_LARGEST_HOLE);
        start_svg_text(canvas, SVG_LEFT + 30, y + 10, "");
        captions_legend_entry(canvas, picture, kind);
        canvas_print(canvas, "</text>\n");
        y += SVG_LINE_STEP;
    }
}

/* Wide enough for the lines that hold a file name, going by a generous width for a letter. */
static size_t svg_width(const struct picture *picture)
{
    const struct mymalloc_error *failure = picture->subject->failure;
    size_t width = SVG_GRID_WIDTH + SVG_RIGHT;
    for (size_t kind = 0; kind < NAMED_SITES && captions_in_legend(picture, kind); kind++) {
        const char *file = picture->totals.sites[kind].file;
        if (file != NULL && 380 + 8 * strlen(file) > width) width = 380 + 8 * strlen(file);
    }
    const size_t heading = failure != NULL && failure->file != NULL ? strlen(failure->file) : 0;
    return SVG_LEFT + (540 + 10 * heading > width ? 540 + 10 * heading : width);
}

static size_t svg_height(const struct picture *picture)
{
    size_t height = 78 + (picture->subject->failure != NULL ? 50U : 0U);
    height += (MAP_BARS - captions_first_bar(picture)) * SVG_BAR_STEP +
              picture_rows(picture) * SVG_CELL_HEIGHT;
    for (size_t kind = 0; kind < BYTE_KINDS; kind++)
        if (captions_in_legend(picture, kind)) height += SVG_LINE_STEP;
    return height;
}

void map_svg_draw(struct canvas *canvas, const struct picture *picture)
{
    canvas_print(canvas,
                 "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%zu\" height=\"%zu\" "
                 "font-family=\"sans-serif\" font-size=\"12\">\n"
                 "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
                 svg_width(picture), svg_height(picture));
    const bool failed = picture->subject->failure != NULL;
    size_t y = failed ? draw_svg_failure(canvas, picture, 16) : draw_svg_title(canvas, picture, 16);
    y = draw_svg_bars(canvas, picture, y);
    if (failed) y = draw_svg_title(canvas, picture, y);
    y = draw_svg_grid(canvas, picture, y);
    draw_svg_legend(canvas, picture, y);
    canvas_print(canvas, "</svg>\n");
}

#endif
