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

static void (*error_handler)(const struct mymalloc_error *error);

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

COLD void report(struct call *call, void (*handler)(const struct mymalloc_error *))
{
    struct mymalloc_error *error = &call->error;
    const bool failure = error->kind <= MYMALLOC_FAIL_AT, nested = handling_failure;
    const bool has_caller = call->file != NULL || MYMALLOC_LEAN;
    error->file = has_caller ? call->file : error->origin_file;
    error->line = has_caller ? call->line : error->origin_line;
    if (call->heap != &main_heap) error->heap = call->heap;
    if (failure) handling_failure = true;
    deliver(error, failure && nested ? NULL : handler);
    handling_failure = nested;
}

APART void *run(call_step *action, struct mymalloc_heap *heap, void *data, size_t size, size_t extra,
                const char *file, int line)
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
        void (*const handler)(const struct mymalloc_error *) = error_handler;
        END_HIDDEN();
        UNLOCK();
        if (UNLIKELY(call.error.kind != 0)) report(&call, handler);
    }
    return call.data;
}

#endif
