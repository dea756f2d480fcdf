/* Measures a heap for its map, words the captions, and draws the map as text. */
#include "map.h"

#include "../platform/bits.h"
#include "options.h"

/* ---- Measuring the heap ---- */

/* Finds the heap's size and its holes. Returns the offset of the last block's header. */
static size_t measure_holes(struct map *map)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    struct map_run run = {0, 0, 0};
    size_t last = map->size = map->top = map->subject->front;
    while (map->subject->walk(&block)) {
        last = map->size;
        map->size += map->subject->header + block.capacity;
        if (block.live) map->top = map->size;
        map->holes += !block.live;
        run.start = map->top;
        run.end = map->size;
        run.holes = block.live ? 0 : run.holes + 1;
        if (run.end - run.start > map->largest.end - map->largest.start) map->largest = run;
    }
    return last;
}

/* The bars take the allocator's own figures, so that the map agrees with reports. */
static void measure_bars(struct map *map)
{
    const struct mymalloc_error *failure = map->subject->failure;
    map->first_bar = failure != NULL ? REQUEST_BAR : LARGEST_HOLE_BAR;
    map->bars[REQUEST_BAR] = failure != NULL ? failure->size : 0;
    map->bars[LARGEST_HOLE_BAR] = map->largest.end - map->largest.start;
    map->bars[ALL_FREE_BAR] = map->bytes[FREE_BYTES];
    if (failure != NULL &&
        failure->kind == MYMALLOC_NO_MEMORY) { /* a thread may have freed since */
        map->bars[LARGEST_HOLE_BAR] = failure->largest_free;
        map->bars[ALL_FREE_BAR] = failure->free_bytes;
    } else if (map->subject->stats != NULL) {
        const struct mymalloc_stats stats = map->subject->stats();
        map->bars[LARGEST_HOLE_BAR] = stats.largest_free;
        map->bars[ALL_FREE_BAR] = stats.free_bytes;
    }
}

/* ---- Filling the grid ----
 *
 * Where a cell covers several kinds of byte, the kinds take turns, so that each gets its true share
 * of the area and small holes don't vanish.
 */

/* Chooses the scale. The grid of a large heap ends soon after the last hole starts. */
static void choose_grid(struct map *map, size_t last_header)
{
    const bool is_whole = map->size <= MAP_CELLS || map->top == map->size;
    const size_t wanted = is_whole ? map->size : last_header + map->subject->header + 1;
    for (map->scale = 1; wanted > MAP_CELLS * map->scale;) map->scale *= 2;
    const size_t row = MAP_COLUMNS * map->scale;
    map->cells = DIVIDE_UP(SMALLER(DIVIDE_UP(wanted, row) * row, map->size), map->scale);
    map->rows = DIVIDE_UP(map->cells, MAP_COLUMNS);
}

struct painter {
    struct map *map;
    size_t painted;             /* bytes, so far */
    ptrdiff_t owed[BYTE_KINDS]; /* bytes painted that no cell shows yet */
    bool in_cell[BYTE_KINDS];   /* the kinds in the cell being painted */
};

/* Gives a cell to the kind in it that is owed the most. The largest hole is always seen to start. */
static void finish_cell(struct painter *painter, size_t cell, bool odd)
{
    struct map *map = painter->map;
    size_t best = FREE_BYTES;
    for (size_t kind = BYTE_KINDS; kind-- > 0;)
        if (painter->in_cell[kind] &&
            (!painter->in_cell[best] || painter->owed[kind] >= painter->owed[best]))
            best = kind;
    if (map->holes > 0 && cell == (map->largest.start + map->subject->header) / map->scale)
        best = FREE_BYTES;
    memset(painter->in_cell, 0, sizeof painter->in_cell);
    painter->owed[best] -= (ptrdiff_t)map->scale;
    map->kind[cell] = (unsigned char)best;
    map->odd[cell] = odd && best <= OTHER_SITE_BYTES;
}

static void paint_bytes(struct painter *painter, size_t kind, size_t bytes, bool odd)
{
    struct map *map = painter->map;
    map->bytes[kind] += bytes;
    while (bytes > 0 && painter->painted < map->cells * map->scale) {
        const size_t cell = painter->painted / map->scale;
        const size_t room = map->scale - painter->painted % map->scale, part = SMALLER(bytes, room);
        painter->owed[kind] += (ptrdiff_t)part;
        painter->in_cell[kind] = true;
        painter->painted += part;
        bytes -= part;
        if (part == room || painter->painted == map->size) finish_cell(painter, cell, odd);
    }
}

static void paint_blocks(struct map *map)
{
    const struct map_subject *subject = map->subject;
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    struct painter painter = {map, 0, {0}, {false}};
    paint_bytes(&painter, HEADER_BYTES, subject->front, false);
    for (bool odd = false; subject->walk(&block); odd = subject->header == 0 && !odd) {
        const size_t site = site_totals_find(&map->totals, &block);
        const bool is_named = site < NAMED_SITES && site < map->totals.count;
        paint_bytes(&painter, HEADER_BYTES, subject->header, false);
        paint_bytes(&painter, is_named ? site : (size_t)OTHER_SITE_BYTES, block.size, odd);
        paint_bytes(&painter, block.live ? PADDING_BYTES : FREE_BYTES, block.capacity - block.size,
                    false);
    }
}

/* ---- Printing ---- */

static void flush_map(struct map *map)
{
    const size_t length = SMALLER(map->text.length, sizeof map->buffer - 1);
    if (map->error == 0 && !file_write(&map->file, map->buffer, length)) map->error = errno;
    map->text.length = 0;
}

void map_print(struct map *map, const char *format, ...)
{
    va_list list;
    if (map->text.length >= sizeof map->buffer / 2) flush_map(map);
    va_start(list, format);
    text_format_list(&map->text, format, list);
    va_end(list);
}

/* Returns the length of the character at `text` if it is UTF-8 that XML allows, else 0. */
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

/* Prints a call site. Its file's name stays text: it adds no markup, and no line. */
static void print_site_in_map(struct map *map, const char *name, int line)
{
    for (name = name != NULL ? name : "lines not recorded"; *name != '\0';) {
        const size_t length = map->is_svg ? xml_character_length((const unsigned char *)name)
                                          : !words_is_control(*name);
        char character[5] = "";
        memcpy(character, name, length);
        if (length == 0)
            map_print(map, map->is_svg ? "&#xFFFD;" : "?");
        else if (map->is_svg && words_is_among(*name, "<>&"))
            map_print(map, *name == '<' ? "&lt;" : *name == '>' ? "&gt;" : "&amp;");
        else
            map_print(map, "%s", character);
        name += LARGER(length, 1);
    }
    if (line > 0) map_print(map, ":%d", line);
}

/* ---- Captions ---- */

void map_print_title(struct map *map)
{
    map_print(map, "%s of %zu byte{s}, %zu byte{s} a cell", map->subject->title, map->size,
              map->scale);
    if (map->cells * map->scale < map->size)
        map_print(map, "; all free from offset %zu on", map->top);
    if (map->rows > 1) map_print(map, "; rows wrap like text");
}

void map_print_request(struct map *map)
{
    const struct mymalloc_error *failure = map->subject->failure;
    map_print(map, "A request for %zu byte{s} failed%s", failure->size,
              failure->file != NULL ? " at " : "");
    if (failure->file != NULL) print_site_in_map(map, failure->file, failure->line);
}

const char *map_cause(const struct map *map)
{
    const size_t request = map->bars[REQUEST_BAR], all_free = map->bars[ALL_FREE_BAR];
    if (map->subject->failure->kind == MYMALLOC_FAIL_AT) return "It was made to fail, by fail_at.";
    if (request > map->size) return "It is larger than the whole heap.";
    if (request > all_free || all_free == 0)
        return "The heap is too full: all its free memory together is not enough.";
    if (request + map->subject->header > map->largest.end - map->largest.start)
        return "The heap is fragmented: enough is free, but no single hole is large enough.";
    return "The largest hole would hold it, but not at the alignment that it needs.";
}

bool map_is_in_legend(const struct map *map, size_t kind)
{
    if (kind <= OTHER_SITE_BYTES) return kind < map->totals.count;
    return kind == FREE_BYTES || map->bytes[kind] > 0;
}

void map_print_legend_entry(struct map *map, size_t kind)
{
    static const char *const names[] = {"from other lines", "of headers", "of padding", "free"};
    map_print(map, "%zu byte{s} ", map->bytes[kind]);
    if (kind < NAMED_SITES) {
        const struct site_total *site = &map->totals.sites[kind];
        map_print(map, "in %zu block{s} from ", site->blocks);
        print_site_in_map(map, site->file, site->line);
    } else {
        map_print(map, "%s", names[kind - NAMED_SITES]);
    }
    if (kind == FREE_BYTES && map->bytes[kind] < map->bars[ALL_FREE_BAR])
        map_print(map, ", or %zu if the holes shared one header", map->bars[ALL_FREE_BAR]);
}

/* ---- The bars, all to one scale ---- */

const char *map_bar_name(size_t bar)
{
    static const char *const names[MAP_BARS] = {"request", "largest hole", "all free"};
    return names[bar];
}

void map_print_bar_label(struct map *map, size_t bar)
{
    map_print(map, "%zu byte{s}", map->bars[bar]);
    if (bar == LARGEST_HOLE_BAR && map->largest.holes > 1)
        map_print(map, ", once %zu holes merge", map->largest.holes);
    if (bar == ALL_FREE_BAR) map_print(map, " in %zu hole{s}", map->holes);
}

/* Returns the bytes that the full width stands for. */
static size_t bar_scale(const struct map *map)
{
    enum { MOST_TIMES_LONGER = 8 };
    const size_t longer = LARGER(map->bars[REQUEST_BAR], map->bars[LARGEST_HOLE_BAR]);
    if (map->bars[ALL_FREE_BAR] / MOST_TIMES_LONGER > longer) return longer * MOST_TIMES_LONGER;
    return LARGER(map->bars[ALL_FREE_BAR], longer);
}

bool map_bar_is_cut(const struct map *map, size_t bar) { return map->bars[bar] > bar_scale(map); }

/* Scales bytes to a length, rounding up, so that only 0 bytes get no bar. */
static size_t scaled_length(uint64_t bytes, uint64_t scale, size_t width)
{
    if (bytes == 0 || bytes >= scale) return bytes == 0 ? 0 : width;
    return (size_t)((bytes * width - 1) / scale + 1); /* below the scale, bytes fit in a heap */
}

/* Rounding must not make a hole look as long as a request that is too large for it. */
size_t map_bar_length(const struct map *map, size_t bar, size_t width)
{
    const size_t bytes = map->bars[bar], request = map->bars[REQUEST_BAR];
    const size_t length = scaled_length(bytes, bar_scale(map), width);
    const bool looks_equal = length == scaled_length(request, bar_scale(map), width);
    return bytes < request && looks_equal ? length - 1 : length;
}

/* ---- The map as text: a letter for each call site, # for headers, and dots for holes ---- */

static const char map_symbols[BYTE_KINDS + 1] = "ABCDEFGHIJ*#~.";

enum { TEXT_MARGIN = 10, TEXT_BAR_WIDTH = 40 };

static void print_right_aligned(struct map *map, size_t width, const char *words)
{
    for (size_t i = strlen(words); i < width; i++) map_print(map, " ");
    map_print(map, "%s", words);
}

static void draw_text_bar(struct map *map, size_t bar)
{
    char line[TEXT_BAR_WIDTH + 1] = "";
    memset(line, ' ', TEXT_BAR_WIDTH);
    memset(line, '=', map_bar_length(map, bar, TEXT_BAR_WIDTH));
    if (map_bar_is_cut(map, bar)) line[TEXT_BAR_WIDTH - 1] = '>';
    print_right_aligned(map, TEXT_MARGIN + 2, map_bar_name(bar));
    map_print(map, " |%s  ", line);
    map_print_bar_label(map, bar);
    map_print(map, "\n");
}

static void draw_text_row(struct map *map, size_t row, const char *line)
{
    char digits[24];
    struct text offset = {digits, sizeof digits, 0};
    text_format(&offset, "%zu", row * MAP_COLUMNS * map->scale);
    print_right_aligned(map, TEXT_MARGIN, digits);
    map_print(map, "  %s\n", line);
}

static void point_at_column(struct map *map, size_t column)
{
    const bool fits_after = column < MAP_COLUMNS / 2;
    print_right_aligned(map, TEXT_MARGIN + 2 + column + 1, fits_after ? "^" : "largest hole ^");
    map_print(map, "%s\n", fits_after ? " largest hole" : "");
}

/* Draws the rows, but leaves out those that repeat the one above. */
static void draw_text_grid(struct map *map)
{
    const size_t largest = map->largest.start / map->scale;
    char line[MAP_COLUMNS + 1] = "", above[MAP_COLUMNS + 1] = "";
    bool is_leaving_out = false;
    for (size_t row = 0, cell = 0; row < map->rows; row++) {
        memset(line, 0, sizeof line);
        for (size_t i = 0; i < MAP_COLUMNS && cell < map->cells; i++, cell++) {
            const char symbol = map_symbols[map->kind[cell]];
            line[i] = (char)(map->odd[cell] ? words_lower_case(symbol) : symbol);
        }
        const bool is_marked = map->holes > 0 && row == largest / MAP_COLUMNS;
        const bool is_repeat = strcmp(line, above) == 0 && !is_marked && row + 1 < map->rows;
        if (is_repeat && !is_leaving_out) map_print(map, "            (the same)\n");
        if (!is_repeat) draw_text_row(map, row, line);
        if (is_marked) point_at_column(map, largest % MAP_COLUMNS);
        is_leaving_out = is_repeat;
        memcpy(above, line, sizeof line);
    }
}

static void draw_text_map(struct map *map)
{
    map_print_title(map);
    if (map->subject->failure != NULL) {
        map_print(map, "\n");
        map_print_request(map);
        map_print(map, "\n%s", map_cause(map));
    }
    map_print(map, "\n\n");
    for (size_t bar = map->first_bar; bar < MAP_BARS; bar++) draw_text_bar(map, bar);
    map_print(map, "\n");
    draw_text_grid(map);
    for (size_t kind = 0; kind < BYTE_KINDS; kind++) {
        const char symbol[] = {map_symbols[kind], ' ', ' ', '\0'};
        if (!map_is_in_legend(map, kind)) continue;
        print_right_aligned(map, TEXT_MARGIN + 2, symbol);
        map_print_legend_entry(map, kind);
        map_print(map, "\n");
    }
}

/* ---- The whole map ---- */

int map_draw(const char *path, const struct map_subject *subject)
{
    if (path == NULL) {
        errno = EINVAL;
        return -1;
    }
    struct map map;
    memset(&map, 0, sizeof map);
    map.subject = subject;
    site_totals_add_up(subject->walk, &map.totals);
    choose_grid(&map, measure_holes(&map));
    paint_blocks(&map);
    measure_bars(&map);

    const char *extension = strrchr(path, '.');
    map.is_svg = extension != NULL && words_is(extension, ".svg");
    map.text.buffer = map.buffer;
    map.text.size = sizeof map.buffer;
    file_flush_standard_error();
    if (!file_open(&map.file, strcmp(path, "-") == 0 ? NULL : path, false)) return -1;
    (map.is_svg ? map_draw_svg : draw_text_map)(&map);
    flush_map(&map);
    const bool is_closed = file_close(&map.file);
    if (map.error != 0) errno = map.error;
    return is_closed && map.error == 0 ? 0 : -1;
}
