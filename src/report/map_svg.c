/* Draws a map as SVG. Live blocks have dark, cool colours and holes bright, warm ones, so that the
 * holes stand out in greyscale too. Each part is drawn from `y` down, and returns where the next starts. */
#include "map.h"

#include "../platform/bits.h"

/* The picture's measures, in pixels. */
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

static void draw_svg_box(struct map *map, size_t y, size_t width, size_t height, const char *colour)
{
    map_print(map, "<rect x=\"%d\" y=\"%zu\" width=\"%zu\" height=\"%zu\" fill=\"%s\"/>\n",
              SVG_LEFT, y, width, height, colour);
}

static void start_svg_text(struct map *map, size_t x, size_t y, const char *style)
{
    map_print(map, "<text x=\"%zu\" y=\"%zu\"%s>", x, y, style);
}

static size_t draw_svg_failure(struct map *map, size_t y)
{
    start_svg_text(map, SVG_LEFT, y + 14, " font-size=\"16\" font-weight=\"bold\"");
    map_print_request(map);
    map_print(map, "</text>\n");
    start_svg_text(map, SVG_LEFT, y + 35, " font-size=\"14\"");
    map_print(map, "%s</text>\n", map_cause(map));
    return y + 50;
}

/* A dashed box on each bar below the request shows how far that bar would have to reach. */
static size_t draw_svg_bars(struct map *map, size_t y)
{
    static const char *const colours[MAP_BARS] = {SVG_REQUEST, SVG_LARGEST_HOLE, SVG_HOLE};
    const size_t request = map_bar_length(map, REQUEST_BAR, SVG_BAR_WIDTH);
    for (size_t bar = map->first_bar; bar < MAP_BARS; bar++, y += SVG_BAR_STEP) {
        const size_t length = map_bar_length(map, bar, SVG_BAR_WIDTH);
        start_svg_text(map, SVG_LEFT - 8, y + 13, " text-anchor=\"end\"");
        map_print(map, "%s</text>\n", map_bar_name(bar));
        draw_svg_box(map, y, length, 18, colours[bar]);
        if (map_bar_is_cut(map, bar))
            map_print(map, "<path d=\"M%zu %zul8 -22\" stroke=\"white\" stroke-width=\"6\"/>\n",
                      SVG_LEFT + length - 24, y + 20);
        if (bar != REQUEST_BAR && request > 0)
            map_print(map,
                      "<path d=\"M%d %zuh%zuv18H%dz\" fill=\"none\" stroke=\"" SVG_REQUEST
                      "\" stroke-dasharray=\"4 3\"/>\n",
                      SVG_LEFT, y, request, SVG_LEFT);
        start_svg_text(map, SVG_LEFT + LARGER(length, request) + 8, y + 13, "");
        map_print_bar_label(map, bar);
        map_print(map, "</text>\n");
    }
    return y + 14;
}

/* Draws the cells of one kind from `first` up to `last` as one path, with a stroke for each stretch. */
static void draw_svg_cells(struct map *map, size_t kind, bool odd, size_t first, size_t last,
                           const char *colour)
{
    bool started = false;
    for (size_t end = first + 1; first < last; first = end++) {
        if (map->kind[first] != kind || map->odd[first] != odd) continue;
        while (end % MAP_COLUMNS != 0 && end < last && map->kind[end] == kind &&
               map->odd[end] == odd)
            end++;
        if (!started)
            map_print(map, "<path stroke=\"%s\"%s d=\"", colour, odd ? " opacity=\".7\"" : "");
        started = true;
        map_print(map, "M%zu %zuh%zu", first % MAP_COLUMNS, first / MAP_COLUMNS, end - first);
    }
    if (started) map_print(map, "\"/>\n");
}

/* Rings the start of the largest hole, which may be a single cell, and names it in the margin. */
static void point_at_largest_hole(struct map *map, size_t y)
{
    const size_t cell = map->largest.start / map->scale;
    const size_t x = SVG_LEFT + cell % MAP_COLUMNS * SVG_CELL_WIDTH + SVG_CELL_WIDTH / 2;
    y += cell / MAP_COLUMNS * SVG_CELL_HEIGHT;
    if (map->largest.end - map->largest.start < MAP_COLUMNS / 4 * map->scale)
        map_print(map,
                  "<g fill=\"none\"><circle cx=\"%zu\" cy=\"%zu\" r=\"12\" stroke=\"white\" "
                  "stroke-width=\"7\"/><circle cx=\"%zu\" cy=\"%zu\" r=\"12\" stroke=\"black\" "
                  "stroke-width=\"2\"/></g>\n",
                  x, y, x, y);
    map_print(map, "<path d=\"M%d %zul9 -5v10z\" fill=\"" SVG_LARGEST_HOLE "\"/>\n",
              SVG_LEFT + SVG_GRID_WIDTH + 3, y);
    start_svg_text(map, SVG_LEFT + SVG_GRID_WIDTH + 16, y + 4, "");
    map_print(map, "%s</text>\n", map_bar_name(LARGEST_HOLE_BAR));
}

static size_t draw_svg_title(struct map *map, size_t y)
{
    start_svg_text(map, SVG_LEFT, y + 12, " font-size=\"14\" font-weight=\"bold\"");
    map_print_title(map);
    map_print(map, "</text>\n");
    return y + 24;
}

static size_t draw_svg_grid(struct map *map, size_t y)
{
    y += 4; /* to the middle of the first row */
    for (size_t row = 0; row < map->rows; row += 8) {
        start_svg_text(map, SVG_LEFT - 8, y + row * SVG_CELL_HEIGHT + 4, " text-anchor=\"end\"");
        map_print(map, "%zu</text>\n", row * MAP_COLUMNS * map->scale);
    }
    map_print(map,
              "<g transform=\"translate(%d %zu) scale(%d %d)\" fill=\"none\" "
              "shape-rendering=\"crispEdges\">\n",
              SVG_LEFT, y, SVG_CELL_WIDTH, SVG_CELL_HEIGHT);
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        draw_svg_cells(map, kind, false, 0, map->cells, svg_colours[kind]);
        draw_svg_cells(map, kind, true, 0, map->cells, svg_colours[kind]);
    }
    const size_t end = DIVIDE_UP(map->largest.end, map->scale);
    draw_svg_cells(map, FREE_BYTES, false, map->largest.start / map->scale,
                   SMALLER(end, map->cells), SVG_LARGEST_HOLE);
    map_print(map, "</g>\n");
    if (map->holes > 0) point_at_largest_hole(map, y);
    return y + map->rows * SVG_CELL_HEIGHT + 12;
}

static void draw_svg_legend(struct map *map, size_t y)
{
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        if (!map_is_in_legend(map, kind)) continue;
        draw_svg_box(map, y, 22, 12, svg_colours[kind]);
        if (kind == FREE_BYTES) draw_svg_box(map, y, 11, 12, SVG_LARGEST_HOLE);
        start_svg_text(map, SVG_LEFT + 30, y + 10, "");
        map_print_legend_entry(map, kind);
        map_print(map, "</text>\n");
        y += SVG_LINE_STEP;
    }
}

/* Returns a width that holds the lines with a file name, going by a generous width for a letter. */
static size_t svg_width(const struct map *map)
{
    const struct mymalloc_error *failure = map->subject->failure;
    size_t width = SVG_GRID_WIDTH + SVG_RIGHT;
    for (size_t kind = 0; kind < NAMED_SITES && map_is_in_legend(map, kind); kind++) {
        const char *file = map->totals.sites[kind].file;
        if (file != NULL && 380 + 8 * strlen(file) > width) width = 380 + 8 * strlen(file);
    }
    const size_t heading = failure != NULL && failure->file != NULL ? strlen(failure->file) : 0;
    return SVG_LEFT + LARGER(540 + 10 * heading, width);
}

static size_t svg_height(const struct map *map)
{
    size_t height = 78 + (map->subject->failure != NULL ? 50U : 0U);
    height += (MAP_BARS - map->first_bar) * SVG_BAR_STEP + map->rows * SVG_CELL_HEIGHT;
    for (size_t kind = 0; kind < BYTE_KINDS; kind++)
        if (map_is_in_legend(map, kind)) height += SVG_LINE_STEP;
    return height;
}

void map_draw_svg(struct map *map)
{
    map_print(map,
              "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%zu\" height=\"%zu\" "
              "font-family=\"sans-serif\" font-size=\"12\">\n"
              "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
              svg_width(map), svg_height(map));
    const bool failed = map->subject->failure != NULL;
    size_t y = failed ? draw_svg_failure(map, 16) : draw_svg_title(map, 16);
    y = draw_svg_bars(map, y);
    if (failed) y = draw_svg_title(map, y);
    y = draw_svg_grid(map, y);
    draw_svg_legend(map, y);
    map_print(map, "</svg>\n");
}
