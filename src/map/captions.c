#include "captions.h"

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
