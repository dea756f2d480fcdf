#include "map.h"

#include "options.h"

#if MYMALLOC_HOSTED
#include <stdarg.h>

bool canvas_open(struct canvas *canvas, const char *path)
{
    const char *extension = strrchr(path, '.');
    canvas->is_svg = extension != NULL && words_is(extension, ".svg");
    canvas->error = 0;
    canvas->length = 0;
    file_flush_standard_error();
    return file_open(&canvas->file, strcmp(path, "-") == 0 ? NULL : path, false);
}

static void flush_canvas(struct canvas *canvas)
{
    if (canvas->error == 0 && !file_write(&canvas->file, canvas->buffer, canvas->length))
        canvas->error = errno;
    canvas->length = 0;
}

bool canvas_close(struct canvas *canvas)
{
    flush_canvas(canvas);
    const bool closed = file_close(&canvas->file);
    if (canvas->error != 0) errno = canvas->error;
    return closed && canvas->error == 0;
}

void canvas_print(struct canvas *canvas, const char *format, ...)
{
    if (canvas->length > sizeof canvas->buffer / 2) flush_canvas(canvas);
    char *end = canvas->buffer + canvas->length;
    va_list arguments;
    va_start(arguments, format);
    if (vsnprintf(end, sizeof canvas->buffer / 2, format, arguments) > 0)
        canvas->length += strlen(end);
    va_end(arguments);
}

/* The length of the character at `text` if it is UTF-8 that XML allows, else 0. */
static size_t xml_character_length(const unsigned char *text)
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

static void draw_escaped(struct canvas *canvas, const char *text)
{
    for (size_t length = 0; *text != '\0'; text += length != 0 ? length : 1) {
        length = xml_character_length((const unsigned char *)text);
        if (length == 0)
            canvas_print(canvas, "&#xFFFD;");
        else if (words_is_among(*text, "<>&"))
            canvas_print(canvas, *text == '<' ? "&lt;" : *text == '>' ? "&gt;" : "&amp;");
        else
            canvas_print(canvas, "%.*s", (int)length, text);
    }
}

void canvas_print_name(struct canvas *canvas, const char *name)
{
    if (canvas->is_svg)
        draw_escaped(canvas, name);
    else
        for (; *name != '\0'; name++)
            canvas_print(canvas, "%c", words_is_control(*name) ? '?' : *name);
}

#endif

#if MYMALLOC_HOSTED

/* ---- The size of the heap, its holes, and the grid that suits them ---- */

static void measure_holes(struct picture *picture)
{
    const struct map_subject *subject = picture->subject;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    picture->size = picture->top = subject->front;
    while (subject->walk(&block)) {
        if (!block.live && picture->size == picture->top) picture->holes++;
        picture->size += subject->header + block.capacity;
        if (block.live) picture->top = picture->size;
        if (picture->size - picture->top > picture->largest_end - picture->largest_start) {
            picture->largest_start = picture->top;
            picture->largest_end = picture->size;
        }
    }
}

static void choose_grid(struct picture *picture)
{
    /* One byte more, so that the hole at the end is seen to start. */
    const bool whole = picture->size <= MAP_CELLS || picture->top == picture->size;
    const size_t wanted = whole ? picture->size : picture->top + 1;
    for (picture->scale = 1; wanted > MAP_CELLS * picture->scale;) picture->scale *= 2;
    const size_t row = MAP_COLUMNS * picture->scale, rounded = (wanted + row - 1) / row * row;
    const size_t shown = rounded < picture->size ? rounded : picture->size;
    picture->cells = (shown + picture->scale - 1) / picture->scale;
}

size_t picture_rows(const struct picture *picture)
{
    return (picture->cells + MAP_COLUMNS - 1) / MAP_COLUMNS;
}

size_t picture_largest_hole_cell(const struct picture *picture)
{
    return picture->largest_start / picture->scale;
}

/* ---- The cells ---- */

/* Of the kinds in a cell, it shows the one that is owed the most. */
static void finish_cell(struct picture *picture, size_t cell, bool odd)
{
    size_t best = BYTE_KINDS;
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        if (!picture->in_cell[kind]) continue;
        if (best == BYTE_KINDS || picture->owed[kind] > picture->owed[best]) best = kind;
        picture->in_cell[kind] = false;
    }
    if (picture->holes > 0 && cell == picture_largest_hole_cell(picture)) best = FREE_BYTES;
    picture->owed[best] -= (ptrdiff_t)picture->scale;
    picture->kind[cell] = (unsigned char)best;
    picture->odd[cell] = odd && best <= OTHER_SITE_BYTES;
}

static void paint_bytes(struct picture *picture, size_t kind, size_t bytes, bool odd)
{
    picture->bytes[kind] += bytes;
    while (bytes > 0 && picture->painted < picture->cells * picture->scale) {
        const size_t cell = picture->painted / picture->scale;
        const size_t room = picture->scale - picture->painted % picture->scale;
        const size_t part = bytes < room ? bytes : room;
        picture->owed[kind] += (ptrdiff_t)part;
        picture->in_cell[kind] = true;
        picture->painted += part;
        bytes -= part;
        if (part == room || picture->painted == picture->size) finish_cell(picture, cell, odd);
    }
}

static void paint_blocks(struct picture *picture)
{
    const struct map_subject *subject = picture->subject;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    paint_bytes(picture, HEADER_BYTES, subject->front, false);
    for (bool odd = false; subject->walk(&block); odd = subject->header == 0 && !odd) {
        if (!block.live) {
            paint_bytes(picture, FREE_BYTES, subject->header + block.capacity, false);
            continue;
        }
        const size_t site = site_totals_find(&picture->totals, &block);
        const bool named = site < NAMED_SITES && site < picture->totals.count;
        paint_bytes(picture, HEADER_BYTES, subject->header, false);
        paint_bytes(picture, named ? site : (size_t)OTHER_SITE_BYTES, block.size, odd);
        paint_bytes(picture, PADDING_BYTES, block.capacity - block.size, false);
    }
}

/* ---- The whole picture ---- */

/* The free totals are the allocator's own, so that the map agrees with reports. They leave out the
 * header that a block in the free memory would need, so that counts among the headers. */
static void take_free_totals(struct picture *picture)
{
    const struct map_subject *subject = picture->subject;
    const size_t in_holes = picture->bytes[FREE_BYTES];
    picture->largest_free = picture->largest_end - picture->largest_start;
    if (subject->stats == NULL) return;
    struct mymalloc_stats stats = subject->stats();
    if (subject->failure != NULL && subject->failure->kind == MYMALLOC_NO_MEMORY) {
        stats.free_bytes = subject->failure->free_bytes; /* another thread may have freed since */
        stats.largest_free = subject->failure->largest_free;
    }
    picture->largest_free = stats.largest_free;
    picture->bytes[FREE_BYTES] = stats.free_bytes;
    if (in_holes > stats.free_bytes) picture->bytes[HEADER_BYTES] += in_holes - stats.free_bytes;
}

void picture_take(struct picture *picture, const struct map_subject *subject)
{
    memset(picture, 0, sizeof *picture);
    picture->subject = subject;
    site_totals_add_up(subject->walk, &picture->totals);
    measure_holes(picture);
    choose_grid(picture);
    paint_blocks(picture);
    take_free_totals(picture);
}

#endif

#if MYMALLOC_HOSTED

/* "1 byte", "2 bytes" */
static void draw_count(struct canvas *canvas, size_t count, const char *unit)
{
    canvas_print(canvas, "%zu %s%s", count, unit, count == 1 ? "" : "s");
}

static void draw_site(struct canvas *canvas, const char *file, int line)
{
    canvas_print_name(canvas, file != NULL ? file : "lines not recorded");
    if (line > 0) canvas_print(canvas, ":%d", line);
}

void captions_title(struct canvas *canvas, const struct picture *picture)
{
    canvas_print(canvas, "%s of ", picture->subject->title);
    draw_count(canvas, picture->size, "byte");
    canvas_print(canvas, ", ");
    draw_count(canvas, picture->scale, "byte");
    canvas_print(canvas, " a cell");
    if (picture->cells * picture->scale < picture->size)
        canvas_print(canvas, "; all free from offset %zu on", picture->top);
    if (picture_rows(picture) > 1) canvas_print(canvas, "; rows wrap like text");
}

/* ---- The failed request ---- */

void captions_request(struct canvas *canvas, const struct mymalloc_error *failure)
{
    canvas_print(canvas, "A request for ");
    draw_count(canvas, failure->size, "byte");
    canvas_print(canvas, " failed%s", failure->file != NULL ? " at " : "");
    if (failure->file != NULL) draw_site(canvas, failure->file, failure->line);
}

const char *captions_cause(const struct picture *picture)
{
    const struct mymalloc_error *failure = picture->subject->failure;
    const size_t free_bytes = picture->bytes[FREE_BYTES];
    const size_t largest_hole = picture->largest_end - picture->largest_start;
    if (failure->kind == MYMALLOC_FAIL_AT) return "It was made to fail, by fail_at.";
    if (failure->size > picture->size) return "It is larger than the whole heap.";
    if (failure->size > free_bytes || free_bytes == 0)
        return "The heap is too full: all its free memory together is not enough.";
    if (failure->size + picture->subject->header > largest_hole)
        return "The heap is fragmented: enough is free, but no single hole is large enough.";
    return "The largest hole would hold it, but not at the alignment that it needs.";
}

/* ---- The bars, all to one scale ---- */

const char *captions_bar_name(size_t bar)
{
    static const char *const names[MAP_BARS] = {"request", "largest hole", "all free"};
    return names[bar];
}

size_t captions_first_bar(const struct picture *picture)
{
    return picture->subject->failure != NULL ? REQUEST_BAR : LARGEST_HOLE_BAR;
}

static size_t bar_bytes(const struct picture *picture, size_t bar)
{
    if (bar < captions_first_bar(picture)) return 0;
    if (bar == REQUEST_BAR) return picture->subject->failure->size;
    return bar == LARGEST_HOLE_BAR ? picture->largest_free : picture->bytes[FREE_BYTES];
}

/* The bytes that the full width stands for. The last bar is cut short if it would dwarf the others.
 */
static size_t bar_scale(const struct picture *picture)
{
    enum { MOST_TIMES_LONGER = 8 };
    const size_t request = bar_bytes(picture, REQUEST_BAR), all = bar_bytes(picture, ALL_FREE_BAR);
    const size_t longer = request > picture->largest_free ? request : picture->largest_free;
    if (all / MOST_TIMES_LONGER > longer) return longer * MOST_TIMES_LONGER;
    return all > longer ? all : longer;
}

bool captions_bar_is_cut(const struct picture *picture, size_t bar)
{
    return bar_bytes(picture, bar) > bar_scale(picture);
}

/* Rounded up, so that only 0 bytes get no bar. */
static size_t scaled_length(uint64_t bytes, uint64_t scale, size_t width)
{
    if (bytes == 0 || bytes >= scale) return bytes == 0 ? 0 : width;
    return (size_t)((bytes * width - 1) / scale + 1); /* below the scale, bytes fit in a heap */
}

size_t captions_bar_length(const struct picture *picture, size_t bar, size_t width)
{
    const size_t bytes = bar_bytes(picture, bar), request = bar_bytes(picture, REQUEST_BAR);
    const size_t length = scaled_length(bytes, bar_scale(picture), width);
    const bool looks_equal = length == scaled_length(request, bar_scale(picture), width);
    return bytes < request && looks_equal ? length - 1 : length;
}

void captions_bar(struct canvas *canvas, const struct picture *picture, size_t bar)
{
    draw_count(canvas, bar_bytes(picture, bar), "byte");
    if (bar != ALL_FREE_BAR) return;
    canvas_print(canvas, " in ");
    draw_count(canvas, picture->holes, "hole");
}

/* ---- The legend ---- */

bool captions_in_legend(const struct picture *picture, size_t kind)
{
    if (kind <= OTHER_SITE_BYTES) return kind < picture->totals.count;
    return kind == FREE_BYTES || picture->bytes[kind] > 0;
}

void captions_legend_entry(struct canvas *canvas, const struct picture *picture, size_t kind)
{
    static const char *const names[] = {"from other lines", "of headers", "of padding", "free"};
    draw_count(canvas, picture->bytes[kind], "byte");
    if (kind >= NAMED_SITES) {
        canvas_print(canvas, " %s", names[kind - NAMED_SITES]);
        return;
    }
    const struct site_total *site = &picture->totals.sites[kind];
    canvas_print(canvas, " in ");
    draw_count(canvas, site->blocks, "block");
    canvas_print(canvas, " from ");
    draw_site(canvas, site->file, site->line);
}

#endif

#if MYMALLOC_HOSTED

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

#if MYMALLOC_HOSTED

int map_draw(const char *path, const struct map_subject *subject)
{
    if (path == NULL) {
        errno = EINVAL;
        return -1;
    }
    struct picture picture;
    picture_take(&picture, subject);

    struct canvas canvas;
    if (!canvas_open(&canvas, path)) return -1;
    if (canvas.is_svg)
        map_svg_draw(&canvas, &picture);
    else
        map_text_draw(&canvas, &picture);
    return canvas_close(&canvas) ? 0 : -1;
}

#endif
