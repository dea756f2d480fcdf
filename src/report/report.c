#include "report.h"

#include "../platform/call_site.h"
#include "../platform/lock.h"
#include "../platform/os.h"
#include "map.h"
#include "messages.h"
#include "options_in_force.h"

static report_handler *error_handler;

/* A handler that allocates while the heap is full would otherwise call itself for ever. */
static PER_THREAD bool is_handling_failure;

static bool is_misuse(const struct mymalloc_error *error)
{
    return error->kind >= MYMALLOC_DOUBLE_FREE;
}

#if MYMALLOC_HOSTED

/* ---- Printing. A report that keeps coming is counted instead. ---- */

enum { REMEMBERED = 32, LONGEST_REPORT = 8192 };

/* The reports seen most lately, newest first. */
static struct repeat {
    struct mymalloc_error error;
    size_t count;
} repeats[REMEMBERED];

/* Prints a report, or if `count` is not 0 says that it has come that many times in all. */
static void print_report(const struct mymalloc_error *error, size_t count)
{
    char buffer[LONGEST_REPORT];
    struct text text = {buffer, sizeof buffer, 0};
    if (count == 0) {
        message_put_report(&text, error);
    } else {
        message_put_headline(&text, error);
        message_put_repeats(&text, count - PRINTED_REPEATS, count);
        text_put(&text, "\n");
    }
    if (text.length >= sizeof buffer) buffer[sizeof buffer - 2] = '\n';
    file_flush_standard_error();
    output_write(buffer);
}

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
    if (repeat->count > PRINTED_REPEATS) print_report(&repeat->error, repeat->count);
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

static void print_unless_repeated(const struct mymalloc_error *error)
{
    struct repeat dropped;
    dropped.count = 0;
    const size_t count = error->kind != MYMALLOC_LEAK ? count_report(error, &dropped) : 1;
    print_count(&dropped);
    if (count <= PRINTED_REPEATS) print_report(error, 0);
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

/* ---- Faults, for exitcode= ---- */

static volatile bool was_at_fault;

void report_note_fault(void)
{
    LOCK();
    was_at_fault = true;
    UNLOCK();
}

/* In a signal handler, this thread may have the lock already. */
bool report_was_at_fault(void)
{
    if (lock_is_inside()) return was_at_fault;
    LOCK();
    const bool is_at_fault = was_at_fault;
    UNLOCK();
    return is_at_fault;
}

void report_forget(void)
{
    memset(repeats, 0, sizeof repeats);
    was_at_fault = false;
}

/* ---- A crash, and abort=1 ---- */

static volatile bool is_dying;

bool report_begin_last_words(void)
{
    is_dying = true;
    return error_handler == NULL;
}

void report_abort_if_asked(void)
{
    if (!settings()->abort || is_dying) return;
    (void)fflush(NULL);
    crash_stop_watching();
    abort();
}

/* ---- Statistics and maps ---- */

void report_stats(const struct mymalloc_stats *stats, size_t heap_size, bool has_banks)
{
    char buffer[512];
    struct text text = {buffer, sizeof buffer, 0};
    const char *remark = "";
    if (stats->failures != 0)
        remark = " (a guess, since requests failed)";
    else if (MYMALLOC_DEBUG || settings()->debug)
        remark = " (too high, since debug=1 holds blocks back)";
    else if (MYMALLOC_BEST_FIT || has_banks)
        remark = " (an estimate)";
    message_put_stats(&text, stats, heap_size, remark);
    file_flush_standard_error();
    output_write(buffer);
}

static struct {
    walker *walk; /* NULL once it has been drawn */
    stats_taker *stats;
} heap_to_draw;

int report_draw_heap(const char *path, walker *walk, stats_taker *stats,
                     const struct mymalloc_error *failure)
{
    const struct map_subject subject = {"A heap", walk, MAGIC_SIZE, HEADER, stats, failure};
    return map_draw(path, &subject);
}

void report_set_heap(walker *walk, stats_taker *stats)
{
    heap_to_draw.walk = walk;
    heap_to_draw.stats = stats;
}

void report_draw_map_once(const struct mymalloc_error *failure)
{
    const char *path = settings()->map;
    if (*path == '\0') return;
    LOCK();
    walker *walk = heap_to_draw.walk;
    heap_to_draw.walk = NULL;
    UNLOCK();
    if (walk != NULL && report_draw_heap(path, walk, heap_to_draw.stats, failure) != 0)
        settings_warn("can't write the map to %s: %s", path, strerror(errno));
}

/* ---- Delivery ---- */

/* The map comes before the handler, which may change the heap or not return. */
static void deliver(const struct mymalloc_error *error, report_handler *handler)
{
    const int saved = errno;
    if (is_misuse(error) || error->kind == MYMALLOC_LEAK) report_note_fault();
    if (handler == NULL) print_unless_repeated(error);
    if (error->kind <= MYMALLOC_FAIL_AT && error->heap == NULL) report_draw_map_once(error);
    if (handler != NULL) handler(error);
    if (is_misuse(error)) report_abort_if_asked();
    errno = saved;
}
#else
static void deliver(const struct mymalloc_error *error, report_handler *handler)
{
    if (handler != NULL) handler(error);
}
#endif

void report_begin(struct mymalloc_error *error, enum mymalloc_error_kind kind)
{
    fill_bytes(error, 0, sizeof *error);
    error->kind = kind;
}

static void unpack_sites(struct mymalloc_error *error)
{
    if (MYMALLOC_LEAN) return;
    error->caller = site_unpack(&error->file, &error->line);
    error->origin_caller = site_unpack(&error->origin_file, &error->origin_line);
    error->freed_caller = site_unpack(&error->freed_file, &error->freed_line);
    error->next_caller = site_unpack(&error->next_file, &error->next_line);
}

report_handler *report_prepare(struct mymalloc_heap *heap, struct mymalloc_error *error,
                               struct call_site site)
{
    if (is_misuse(error)) heap->errors++;
    if (heap->role == HEAP_OWNED) error->heap = heap;
    site_remember(site.file, site.line);
    error->file = site.file != NULL ? site_recall(site.file, site.line) : error->origin_file;
    error->line = site.file != NULL ? site.line : error->origin_line;
    unpack_sites(error);
    if (!MYMALLOC_LEAN) error->is_site_table_full = sites_have_overflowed(heap);
    return error_handler != NULL ? error_handler : MYMALLOC_PORT_HANDLER;
}

void report_deliver(const struct mymalloc_error *error, report_handler *handler)
{
    const bool is_failure = error->kind == MYMALLOC_NO_MEMORY;
    const bool is_first_failure = is_failure && !is_handling_failure;
    if (is_first_failure) is_handling_failure = true;
    deliver(error, is_failure && !is_first_failure ? NULL : handler);
    if (is_first_failure) is_handling_failure = false; /* in firmware, tasks share it */
}

void report_send(struct mymalloc_heap *heap, struct mymalloc_error *error, struct call_site site)
{
    LOCK();
    report_handler *handler = report_prepare(heap, error, site);
    UNLOCK();
    report_deliver(error, handler);
}

void mymalloc_on_error(void (*handler)(const struct mymalloc_error *error))
{
    LOCK();
    error_handler = handler;
    is_handling_failure = false; /* the last handler may have left by longjmp */
    UNLOCK();
}

size_t mymalloc_error_text(const struct mymalloc_error *error, char *buffer, size_t size)
{
    struct text text = {NULL, size, 0};
    text.buffer = buffer;
    message_put_report(&text, error);
    return text.length;
}
