/* The frame around every call: take the lock, do one step, drop the lock, then report.
 *
 * A step that meets an overrun mends it and asks to be run again after the report.
 */
#ifndef MYMALLOC_CALL_H
#define MYMALLOC_CALL_H

#include "../platform/lock.h"
#include "hosted.h"

struct call {
    struct mymalloc_heap *heap;
    const char *file;
    int line;
    void *data;         /* the step's pointer argument, then its result */
    size_t size, extra; /* its numbers */
    bool counted;       /* as a request, for fail_at */
    struct mymalloc_error error;
};

/* Runs with the lock held. Returns true to be run again. */
typedef bool call_step(struct call *call);

typedef void error_handler_type(const struct mymalloc_error *error);
static error_handler_type *error_handler;

/* A handler that allocates while the heap is full would otherwise call itself for ever. */
static PER_THREAD bool handling_failure;

/* malloc may skip the frame for sizes from 1 to this; it is 0 until the heap is laid out, and
 * whenever every request has to be counted. */
static size_t shortcut_limit;

#define SHORTCUTS (FOR_SPEED && MYMALLOC_INDEX && GRAIN == 4 && !MYMALLOC_VALGRIND)
enum { SHORTCUT_SIZE = MYMALLOC_QUICK ? QUICK_SPAN - ALIGN : 0x4000 };

COLD void start(void)
{
    if (!start_hosted()) lay_out_myblock();
    if (SHORTCUTS && !counts_requests()) shortcut_limit = SHORTCUT_SIZE;
}

HOT void notify(const struct mymalloc_error *error, error_handler_type *handler)
{
    const bool nested = handling_failure, failure = error->kind == MYMALLOC_NO_MEMORY;
    handling_failure = nested || failure;
    deliver(error, nested && failure ? NULL : handler);
    handling_failure = nested;
}

/* A fault that no caller's line found is put down to the line that allocated the block. */
COLD void report(struct call *call, error_handler_type *handler)
{
    struct mymalloc_error *error = &call->error;
    error->file = call->file != NULL ? call->file : error->origin_file;
    error->line = call->file != NULL ? call->line : error->origin_line;
    if (call->heap != &main_heap) error->heap = call->heap;
    notify(error, handler);
}

APART void *run(call_step *action, struct mymalloc_heap *heap, void *data, size_t size,
                size_t extra, const char *file, int line)
{
    struct call call;
    call.heap = heap;
    call.file = file;
    call.line = line;
    call.data = data;
    call.size = size;
    call.extra = extra;
    call.counted = false;
    for (bool again = true; again;) {
        fill_bytes(&call.error, 0, sizeof call.error);
        LOCK();
        BEGIN_HIDDEN();
        if (UNLIKELY(!is_laid_out()) && (MYMALLOC_HOSTED || heap == &main_heap)) start();
        again = action(&call);
        if (call.error.kind >= MYMALLOC_DOUBLE_FREE) heap->errors++;
        error_handler_type *const handler = error_handler;
        END_HIDDEN();
        UNLOCK();
        if (UNLIKELY(call.error.kind != 0)) report(&call, handler);
    }
    return call.data;
}

#endif
