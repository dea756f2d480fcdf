#include "repeats.h"

#if MYMALLOC_HOSTED
#include "../platform/file.h"
#include "../platform/locking.h"
#include "output.h"
#include "wording.h"

enum { PRINTED_REPEATS = 5, REMEMBERED = 32 };

/* The reports seen most lately, newest first. */
static struct repeat {
    struct mymalloc_error error;
    size_t count;
} repeats[REMEMBERED];

void repeats_put_times(struct text *text, size_t count)
{
    text_put(text, " (repeated ");
    text_put_count(text, count - PRINTED_REPEATS, " more time");
    text_put(text, ", ");
    text_put_number(text, count, 10);
    text_put(text, " in all)");
}

void repeats_put_count(struct text *text, const struct mymalloc_error *error, size_t count)
{
    wording_put_headline(text, error);
    repeats_put_times(text, count);
    text_put(text, "\n");
}

void repeats_print_plainly(const struct mymalloc_error *error, size_t count)
{
    char buffer[LONGEST_REPORT];
    struct text text = {buffer, sizeof buffer, 0};
    if (count == 0)
        wording_put_report(&text, error);
    else
        repeats_put_count(&text, error, count);
    if (text.length >= sizeof buffer) buffer[sizeof buffer - 2] = '\n';
    file_flush_standard_error();
    output_write(buffer);
}

static report_printer *printer_in_use = repeats_print_plainly;

void repeats_set_printer(report_printer *printer) { printer_in_use = printer; }

/* Whether two reports would read the same, or are of failed requests from one line. */
static bool same_report(const struct mymalloc_error *a, const struct mymalloc_error *b)
{
    const bool shows_address = a->kind == MYMALLOC_DOUBLE_FREE || a->kind == MYMALLOC_FOREIGN ||
                               a->kind == MYMALLOC_DAMAGED;
    if (a->kind != b->kind || a->file != b->file || a->line != b->line || a->heap != b->heap ||
        a->caller != b->caller)
        return false;
    if (a->kind == MYMALLOC_NO_MEMORY || a->kind == MYMALLOC_FAIL_AT) return true;
    if (a->access_size != 0 && a->caller != NULL) /* a loop that runs off a block */
        return a->is_freed == b->is_freed && a->origin_line == b->origin_line;
    return (a->block == b->block || !shows_address) && a->size == b->size &&
           a->size_is_bound == b->size_is_bound && a->offset == b->offset &&
           a->function == b->function && a->origin_file == b->origin_file &&
           a->origin_line == b->origin_line && a->freed_file == b->freed_file &&
           a->freed_line == b->freed_line && a->next_file == b->next_file &&
           a->next_line == b->next_line && a->origin_caller == b->origin_caller &&
           a->freed_caller == b->freed_caller && a->next_caller == b->next_caller;
}

static void print_count(const struct repeat *repeat)
{
    if (repeat->count > PRINTED_REPEATS) printer_in_use(&repeat->error, repeat->count);
}

/* Moves a report to the front and returns how often it has come. If it is new, `*dropped` gets the
 * one that made room for it. */
static size_t count_report(const struct mymalloc_error *error, struct repeat *dropped)
{
    LOCK();
    size_t rank = 0;
    while (rank < REMEMBERED - 1 && !same_report(&repeats[rank].error, error)) rank++;
    const bool seen = same_report(&repeats[rank].error, error);
    const size_t times_seen = seen ? repeats[rank].count + 1 : 1;
    if (!seen) *dropped = repeats[rank];
    memmove(repeats + 1, repeats, rank * sizeof *repeats);
    repeats[0].error = *error;
    repeats[0].count = times_seen;
    UNLOCK();
    return times_seen;
}

void repeats_print(const struct mymalloc_error *error)
{
    struct repeat dropped;
    dropped.count = 0;
    const size_t count = error->kind != MYMALLOC_LEAK ? count_report(error, &dropped) : 1;
    print_count(&dropped);
    if (count <= PRINTED_REPEATS) printer_in_use(error, 0);
}

void repeats_print_counts(void)
{
    for (size_t rank = REMEMBERED; rank-- > 0;) {
        LOCK();
        const struct repeat repeat = repeats[rank];
        memset(&repeats[rank], 0, sizeof repeat);
        UNLOCK();
        print_count(&repeat);
    }
}

void repeats_forget(void) { memset(repeats, 0, sizeof repeats); }

#endif
