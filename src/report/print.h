/* Prints reports. One that keeps coming is counted instead. The caller does not hold the lock. */
#ifndef MYMALLOC_PRINT_H
#define MYMALLOC_PRINT_H

#include "../platform/lock.h"
#include "output.h"
#include "text.h"

enum { PRINTED_REPEATS = 5, REMEMBERED = 32, LONGEST_REPORT = 8192 };

/* The reports seen most lately, newest first. */
static struct repeat {
    struct mymalloc_error error;
    size_t count;
} repeats[REMEMBERED];

/* The line that stands for the copies of a report that were not printed. */
static inline void put_repeats(struct text *text, const struct mymalloc_error *error, size_t count)
{
    put_headline(text, error);
    put(text, " (repeated ");
    put_count(text, count - PRINTED_REPEATS, " more time");
    put(text, ", ");
    put_number(text, count, 10);
    put(text, " in all)\n");
}

RARE void print_report(const struct mymalloc_error *error, size_t count)
{
    char buffer[LONGEST_REPORT];
    struct text text = {buffer, sizeof buffer, 0};
    if (count == 0)
        put_report(&text, error);
    else
        put_repeats(&text, error, count);
    if (text.length >= sizeof buffer) buffer[sizeof buffer - 2] = '\n';
    flush_standard_error();
    write_report_text(buffer);
}

/* Whether two reports would read the same. */
static inline bool same_report(const struct mymalloc_error *a, const struct mymalloc_error *b)
{
    const bool shows_address = a->kind == MYMALLOC_DOUBLE_FREE || a->kind == MYMALLOC_FOREIGN ||
                               a->kind == MYMALLOC_DAMAGED;
    return a->kind == b->kind && a->file == b->file && a->line == b->line &&
           (a->block == b->block || !shows_address) && a->size == b->size &&
           a->size_is_bound == b->size_is_bound && a->offset == b->offset &&
           a->function == b->function && a->origin_file == b->origin_file &&
           a->origin_line == b->origin_line && a->free_bytes == b->free_bytes &&
           a->largest_free == b->largest_free && a->heap == b->heap &&
           a->freed_file == b->freed_file && a->freed_line == b->freed_line &&
           a->next_file == b->next_file && a->next_line == b->next_line;
}

static inline void print_count(const struct repeat *repeat)
{
    if (repeat->count > PRINTED_REPEATS) HOOK_PRINT(&repeat->error, repeat->count);
}

/* Moves a report to the front and returns how often it has come. If it is new, `*dropped` gets the
 * one that made room for it. */
static inline size_t count_report(const struct mymalloc_error *error, struct repeat *dropped)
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

static inline void print_unless_repeated(const struct mymalloc_error *error)
{
    struct repeat dropped;
    dropped.count = 0;
    const size_t count = error->kind != MYMALLOC_LEAK ? count_report(error, &dropped) : 1;
    print_count(&dropped);
    if (count <= PRINTED_REPEATS) HOOK_PRINT(error, 0);
}

static inline void print_all_counts(void)
{
    for (size_t rank = REMEMBERED; rank-- > 0;) {
        LOCK();
        const struct repeat repeat = repeats[rank];
        memset(&repeats[rank], 0, sizeof repeat);
        UNLOCK();
        print_count(&repeat);
    }
}

#endif
