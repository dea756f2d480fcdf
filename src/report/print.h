/* Prints reports on standard error. A report that keeps coming is counted instead. */
#ifndef MYMALLOC_PRINT_H
#define MYMALLOC_PRINT_H

#include "../platform/report_lock.h"
#include "text.h"

enum { PRINTED_REPEATS = 5, REMEMBERED = 32, LONGEST_REPORT = 3 * 4096 };

/* The reports seen most lately, newest first. lock_reports() guards these. */
static struct repeat {
    struct mymalloc_error error;
    size_t count;
} repeats[REMEMBERED];
static char report_buffer[LONGEST_REPORT];

static inline bool shows_address(const struct mymalloc_error *error)
{
    return error->kind != MYMALLOC_OVERRUN && error->kind != MYMALLOC_INTERIOR;
}

/* Whether two reports would read the same. */
static inline bool same_report(const struct mymalloc_error *a, const struct mymalloc_error *b)
{
    return a->kind == b->kind && a->file == b->file && a->line == b->line &&
           (a->block == b->block || !shows_address(a)) && a->size == b->size &&
           a->size_is_bound == b->size_is_bound && a->offset == b->offset &&
           a->function == b->function && a->origin_file == b->origin_file &&
           a->origin_line == b->origin_line && a->blocks == b->blocks &&
           a->free_bytes == b->free_bytes && a->largest_free == b->largest_free &&
           a->heap == b->heap;
}

static inline void print_count(const struct repeat *repeat)
{
    if (repeat->count <= PRINTED_REPEATS) return;
    struct text text = {report_buffer, sizeof report_buffer, 0};
    put_headline(&text, &repeat->error);
    put(&text, " (repeated ");
    put_count(&text, repeat->count - PRINTED_REPEATS, " more time");
    put(&text, ", ");
    put_number(&text, repeat->count, 10);
    put(&text, " in all)\n");
    (void)fputs(report_buffer, stderr);
}

/* Moves a report to the front, making room if it is new, and returns how often it has come. */
static inline size_t count_report(const struct mymalloc_error *error)
{
    size_t place = 0;
    while (place < REMEMBERED - 1 && !same_report(&repeats[place].error, error)) place++;
    const bool seen = same_report(&repeats[place].error, error);
    const size_t count = seen ? repeats[place].count + 1 : 1;
    if (!seen) print_count(&repeats[place]);
    memmove(repeats + 1, repeats, place * sizeof *repeats);
    repeats[0].error = *error;
    repeats[0].count = count;
    return count;
}

static inline void print_report(const struct mymalloc_error *error)
{
    lock_reports();
    if (count_report(error) <= PRINTED_REPEATS) {
        struct text text = {report_buffer, sizeof report_buffer, 0};
        put_report(&text, error);
        (void)fputs(report_buffer, stderr);
    }
    unlock_reports();
}

static inline void print_counts(void)
{
    lock_reports();
    for (size_t place = REMEMBERED; place-- > 0;) print_count(&repeats[place]);
    memset(repeats, 0, sizeof repeats);
    unlock_reports();
}

#endif
