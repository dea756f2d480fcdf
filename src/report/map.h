/* Draws a picture of a heap as text or as SVG. */
#ifndef MYMALLOC_MAP_H
#define MYMALLOC_MAP_H

#include "emit.h"
#include "picture.h"
#include "words.h"

static const char glyphs[KINDS + 1] = "ABCDEFGHIJ*#~.";
static const char *const colours[KINDS] = {"#3b75af", "#ef8636", "#519e3e", "#c53a32", "#8d69b8",
                                           "#84584e", "#d57dbe", "#bcbd45", "#56bbcc", "#1f4e46",
                                           "#8794a3", "#111111", "#ffe08a", "#eef0f2"};

/* The length of the character at `text` if it is UTF-8 that XML allows, else 0. */
static inline size_t xml_character(const unsigned char *text)
{
    if (*text < 0x80) return *text >= ' ';
    const size_t length = *text < 0xC2 ? 0 : *text < 0xE0 ? 2 : *text < 0xF0 ? 3 : 4;
    uint32_t code = *text & (0xFFU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80) return 0;
        code = code << 6 | (text[i] & 0x3FU);
    }
    const bool overlong = code < (length == 4 ? 0x10000U : length == 3 ? 0x800U : 0x80U);
    const bool barred = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
    return overlong || barred || code > 0x10FFFF ? 0 : length;
}

static inline void emit_escaped(FILE *out, const char *text)
{
    for (size_t length = 0; *text != '\0'; text += length != 0 ? length : 1) {
        length = xml_character((const unsigned char *)text);
        if (length == 0)
            emit(out, "&#xFFFD;");
        else if (strchr("<>&", *text) != NULL)
            emit(out, *text == '<' ? "&lt;" : *text == '>' ? "&gt;" : "&amp;");
        else
            emit(out, "%.*s", (int)length, text);
    }
}

/* ---- The words that both forms share ---- */

static inline const char *plural(size_t count) { return count == 1 ? "" : "s"; }

static inline void emit_title(FILE *out, const struct picture *picture)
{
    emit(out, "%s of %zu byte%s, %zu byte%s a cell", picture->title, picture->size,
         plural(picture->size), picture->scale, plural(picture->scale));
    if (picture->cells * picture->scale < picture->size)
        emit(out, "; all free from offset %zu on", picture->cells * picture->scale);
}

static inline bool in_legend(const struct picture *picture, size_t kind)
{
    return kind <= OTHER_SITES ? kind < picture->tally.count : picture->bytes[kind] != 0;
}

static inline void emit_legend(FILE *out, const struct picture *picture, size_t kind, bool svg)
{
    static const char *const names[] = {"from other lines", "of headers", "of padding", "free"};
    emit(out, "%zu byte%s ", picture->bytes[kind], plural(picture->bytes[kind]));
    if (kind >= OTHER_SITES) {
        emit(out, "%s", names[kind - OTHER_SITES]);
        return;
    }
    const struct row *row = &picture->tally.rows[kind];
    const char *file = row->file != NULL ? row->file : "lines not recorded";
    emit(out, "in %zu block%s from ", row->blocks, plural(row->blocks));
    if (svg)
        emit_escaped(out, file);
    else
        emit(out, "%s", file);
    if (row->line > 0) emit(out, ":%d", row->line);
}

/* ---- Text. A row that repeats the one above is left out. ---- */

static inline void draw_text(FILE *out, const struct picture *picture)
{
    char row[COLUMNS + 1] = "", above[COLUMNS + 1] = "";
    bool eliding = false;
    emit_title(out, picture);
    emit(out, "\n");
    for (size_t first = 0; first < picture->cells; first += COLUMNS) {
        memset(row, 0, sizeof row);
        for (size_t i = 0; i < COLUMNS && first + i < picture->cells; i++) {
            const char glyph = glyphs[picture->kind[first + i]];
            row[i] = (char)(picture->odd[first + i] ? plain_letter(glyph) : glyph);
        }
        const bool repeated = strcmp(row, above) == 0 && first + COLUMNS < picture->cells;
        if (!repeated) emit(out, "%10zu  %s\n", first * picture->scale, row);
        if (repeated && !eliding) emit(out, "%10s  (the same)\n", "");
        eliding = repeated;
        memcpy(above, row, sizeof row);
    }
    for (size_t kind = 0; kind < KINDS; kind++) {
        if (!in_legend(picture, kind)) continue;
        emit(out, "%10c  ", glyphs[kind]);
        emit_legend(out, picture, kind, false);
        emit(out, "\n");
    }
}

/* ---- SVG. The cells of one colour are one path. ---- */

enum { LEFT = 84, TOP = 62, CELL_WIDTH = 11, CELL_HEIGHT = 9, LINE_HEIGHT = 19 };

static inline void draw_cells(FILE *out, const struct picture *picture, size_t kind, bool odd)
{
    bool open = false;
    for (size_t first = 0, end = 1; first < picture->cells; first = end++) {
        if (picture->kind[first] != kind || picture->odd[first] != odd) continue;
        while (end % COLUMNS != 0 && end < picture->cells && picture->kind[end] == kind &&
               picture->odd[end] == odd)
            end++;
        if (!open)
            emit(out, "<path stroke=\"%s\" opacity=\"%s\" d=\"", colours[kind], odd ? ".6" : "1");
        open = true;
        emit(out, "M%zu %zuh%zu", first % COLUMNS, first / COLUMNS, end - first);
    }
    if (open) emit(out, "\"/>\n");
}

static inline void draw_box(FILE *out, size_t x, size_t y, size_t width, size_t kind)
{
    emit(out, "<rect x=\"%zu\" y=\"%zu\" width=\"%zu\" height=\"12\" fill=\"%s\"/>\n", x, y, width,
         colours[kind]);
}

/* A bar above the grid shows each kind's share of the whole heap. */
static inline void draw_shares(FILE *out, const struct picture *picture)
{
    uint64_t total = 0, sum = 0;
    for (size_t kind = 0; kind < KINDS; kind++) total += picture->bytes[kind];
    emit(out, "<text x=\"%d\" y=\"45\" text-anchor=\"end\">shares</text>\n", LEFT - 8);
    for (size_t kind = 0, x = 0; kind < KINDS && total > 0; kind++) {
        sum += picture->bytes[kind];
        const size_t end = (size_t)(sum * COLUMNS * CELL_WIDTH / total);
        if (end > x) draw_box(out, LEFT + x, 35, end - x, kind);
        x = end;
    }
}

static inline void draw_svg(FILE *out, const struct picture *picture)
{
    const size_t rows = (picture->cells + COLUMNS - 1) / COLUMNS;
    size_t y = TOP + rows * CELL_HEIGHT + 12, height = y + 8;
    for (size_t kind = 0; kind < KINDS; kind++)
        height += in_legend(picture, kind) ? LINE_HEIGHT : 0;
    emit(out,
         "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%zu\" "
         "font-family=\"sans-serif\" font-size=\"12\">\n"
         "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n"
         "<text x=\"%d\" y=\"22\" font-size=\"14\" font-weight=\"bold\">",
         LEFT + COLUMNS * CELL_WIDTH + 16, height, LEFT);
    emit_title(out, picture);
    emit(out, "</text>\n");
    draw_shares(out, picture);
    for (size_t row = 0; row < rows; row += 8)
        emit(out, "<text x=\"%d\" y=\"%zu\" text-anchor=\"end\">%zu</text>\n", LEFT - 8,
             TOP + row * CELL_HEIGHT + 4, row * COLUMNS * picture->scale);
    emit(out,
         "<g transform=\"translate(%d %d) scale(%d %d)\" fill=\"none\" stroke-width=\".89\" "
         "shape-rendering=\"crispEdges\">\n",
         LEFT, TOP, CELL_WIDTH, CELL_HEIGHT);
    for (size_t kind = 0; kind < KINDS; kind++) {
        draw_cells(out, picture, kind, false);
        draw_cells(out, picture, kind, true);
    }
    emit(out, "</g>\n");
    for (size_t kind = 0; kind < KINDS; kind++) {
        if (!in_legend(picture, kind)) continue;
        draw_box(out, LEFT, y, 22, kind);
        emit(out, "<text x=\"%d\" y=\"%zu\">", LEFT + 30, y + 10);
        emit_legend(out, picture, kind, true);
        emit(out, "</text>\n");
        y += LINE_HEIGHT;
    }
    emit(out, "</svg>\n");
}

/* Returns 0, or -1 with errno set. The heap is not locked while the file is written. */
static inline int draw_map(const char *path, const char *title, walker *walk, size_t front,
                           size_t header)
{
    if (path == NULL) {
        errno = EINVAL;
        return -1;
    }
    struct picture picture;
    memset(&picture, 0, sizeof picture);
    picture.title = title;
    take_picture(&picture, walk, front, header);

    FILE *out = strcmp(path, "-") == 0 ? stderr : fopen(path, "w");
    if (out == NULL) return -1;
    const char *extension = strrchr(path, '.');
    if (extension != NULL && is_word(extension, ".svg"))
        draw_svg(out, &picture);
    else
        draw_text(out, &picture);
    const bool failed = ferror(out) != 0;
    return (out != stderr && fclose(out) != 0) || failed ? -1 : 0;
}

#endif
