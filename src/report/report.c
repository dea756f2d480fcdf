#include "report.h"

#include "../platform/locking.h"
#include "../platform/place.h"
#include "wording.h"

static report_handler *error_handler;

/* A handler that allocates while the heap is full would otherwise call itself for ever. */
static PER_THREAD bool is_handling_failure;

static bool is_misuse(const struct mymalloc_error *error)
{
    return error->kind >= MYMALLOC_DOUBLE_FREE;
}

#if MYMALLOC_HOSTED
#include "../map/map.h"
#include "../platform/crash.h"
#include "../platform/file.h"
#include "output.h"
#include "repeats.h"
#include "settings.h"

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
    if (locking_is_inside()) return was_at_fault;
    LOCK();
    const bool is_at_fault = was_at_fault;
    UNLOCK();
    return is_at_fault;
}

void report_forget(void)
{
    repeats_forget();
    was_at_fault = false;
}

/* ---- A crash ---- */

static volatile bool is_dying;

bool report_begin_last_words(void)
{
    is_dying = true;
    return error_handler == NULL;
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
    wording_put_stats(&text, stats, heap_size, remark);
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
        settings_complain("can't write the map to ", path, ": ", strerror(errno));
}

/* ---- Delivery ---- */

/* The map comes before the handler, which may change the heap or not return. */
static void deliver(const struct mymalloc_error *error, report_handler *handler)
{
    const int saved = errno;
    if (is_misuse(error) || error->kind == MYMALLOC_LEAK) report_note_fault();
    if (handler == NULL) repeats_print(error);
    if (error->kind <= MYMALLOC_FAIL_AT && error->heap == NULL) report_draw_map_once(error);
    if (handler != NULL) handler(error);
    if (is_misuse(error) && settings()->abort && !is_dying) {
        (void)fflush(NULL);
        crash_stop_watching();
        abort();
    }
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

static void unpack_places(struct mymalloc_error *error)
{
    if (MYMALLOC_LEAN) return;
    error->caller = place_unpack(&error->file, &error->line);
    error->origin_caller = place_unpack(&error->origin_file, &error->origin_line);
    error->freed_caller = place_unpack(&error->freed_file, &error->freed_line);
    error->next_caller = place_unpack(&error->next_file, &error->next_line);
}

report_handler *report_prepare(struct mymalloc_heap *heap, struct mymalloc_error *error,
                               struct place place)
{
    if (is_misuse(error)) heap->errors++;
    if (heap->role == HEAP_OWNED) error->heap = heap;
    place_remember(place.file, place.line);
    error->file = place.file != NULL ? place_recall(place.file, place.line) : error->origin_file;
    error->line = place.file != NULL ? place.line : error->origin_line;
    unpack_places(error);
    return error_handler != NULL ? error_handler : MYMALLOC_PORT_HANDLER;
}

void report_deliver(const struct mymalloc_error *error, report_handler *handler)
{
    const bool was_handling_failure = is_handling_failure;
    if (error->kind == MYMALLOC_NO_MEMORY) {
        is_handling_failure = true;
        if (was_handling_failure) handler = NULL;
    }
    deliver(error, handler);
    is_handling_failure = was_handling_failure;
}

void report_send(struct mymalloc_heap *heap, struct mymalloc_error *error, struct place place)
{
    LOCK();
    report_handler *handler = report_prepare(heap, error, place);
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
    wording_put_report(&text, error);
    return text.length;
}
