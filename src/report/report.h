/* Delivers a report: to the client's handler, or else in print. The caller does not hold the lock. */
#ifndef MYMALLOC_REPORT_H
#define MYMALLOC_REPORT_H

#include "../checks/file_names.h"
#include "../heap/heap.h"
#include "settings.h"

typedef void error_handler_type(const struct mymalloc_error *error);
static error_handler_type *error_handler;

/* A handler that allocates while the heap is full would otherwise call itself for ever. */
static PER_THREAD bool is_handling_failure;

static inline bool is_misuse(const struct mymalloc_error *error)
{
    return error->kind >= MYMALLOC_DOUBLE_FREE;
}

#if MYMALLOC_HOSTED
#include "map.h"
#include "print.h"

static bool was_at_fault, has_drawn_map;

/* Sets a flag that threads share, and returns what it was. */
static inline bool raise_flag(bool *flag)
{
    LOCK();
    const bool was_raised = *flag;
    *flag = true;
    UNLOCK();
    return was_raised;
}

/* `failure` is the request that has just failed, or NULL. */
static inline int draw_heap(const char *path, const struct mymalloc_error *failure)
{
    const struct map_subject subject = {"A heap", HOOK_WALK,      MAGIC_SIZE,
                                        HEADER,   mymalloc_stats, failure};
    return draw_map(path, &subject);
}

static inline void draw_map_once(const struct mymalloc_error *failure)
{
    if (options.map[0] == '\0' || raise_flag(&has_drawn_map)) return;
    if (draw_heap(options.map, failure) != 0)
        complain("can't write the map to ", options.map, ": ", strerror(errno));
}

/* The map comes before the handler, which may change the heap or not return. */
static inline void deliver(const struct mymalloc_error *error, error_handler_type *handler)
{
    const int saved = errno;
    if (is_misuse(error) || error->kind == MYMALLOC_LEAK) (void)raise_flag(&was_at_fault);
    if (handler == NULL) print_unless_repeated(error);
    if (error->kind <= MYMALLOC_FAIL_AT && error->heap == NULL) draw_map_once(error);
    if (handler != NULL) handler(error);
    if (is_misuse(error) && options.abort) {
        (void)fflush(NULL);
        abort();
    }
    errno = saved;
}
#else
static inline void deliver(const struct mymalloc_error *error, error_handler_type *handler)
{
    if (handler != NULL) handler(error);
}
#endif

/* A fault that no call of the client's found, as at exit, has no place
 * of its own, and is put down to the line that allocated the block. */
INLINE void send_report(struct mymalloc_heap *heap, struct mymalloc_error *error, const char *file,
                        int line)
{
    LOCK();
    if (is_misuse(error)) heap->errors++;
    remember_name(file);
    const bool has_place = file != NULL || MYMALLOC_LEAN;
    error->file = has_place ? recall_name(file) : error->origin_file;
    error->line = has_place ? line : error->origin_line;
    if (heap != &main_heap) error->heap = heap;
    error_handler_type *handler = error_handler;
    UNLOCK();
    const bool nested = is_handling_failure;
    if (error->kind == MYMALLOC_NO_MEMORY) {
        is_handling_failure = true;
        if (nested) handler = NULL;
    }
    deliver(error, handler);
    is_handling_failure = nested;
}

/* The same in one copy, which does nothing if the kind is 0. */
RARE void report(struct mymalloc_heap *heap, struct mymalloc_error *error, const char *file,
                 int line)
{
    /* A call on an owned heap may find this fault, but only malloc's blocks are held. */
    if (CAN_DEBUG && error->kind == MYMALLOC_WRITE_AFTER_FREE) heap = &main_heap;
    if (error->kind != 0) send_report(heap, error, file, line);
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
    put_report(&text, error);
    return text.length;
}

#endif
