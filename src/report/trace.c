#include "trace.h"

#include "../platform/lock.h"
#include "../platform/os.h"
#include "text.h"

/* A heap of up to SHOWN_WHOLE blocks is listed whole. In a larger one, SHOWN_AROUND on each side of a
 * change are, so that a line stays short and takes no walk of the heap. */
enum { SHOWN_WHOLE = 12, SHOWN_AROUND = 3 };

/* ---- Pointers ---- */

/* Returns the offset of the block that a pointer is for, or NONE if it is outside the heap. */
static size_t traced_offset(const struct mymalloc_heap *heap, const void *pointer)
{
    const uintptr_t offset = offset_of_payload(heap, pointer);
    return offset < limit_of(heap) ? (size_t)offset : NONE;
}

/* Names a pointer. One into a live block names no block, unless realloc has slid `result` over it. */
static void trace_pointer(struct text *text, struct mymalloc_heap *heap, const void *pointer,
                          const void *result)
{
    const struct mymalloc_heap *holder = banks_holding(heap, pointer);
    const size_t offset = traced_offset(holder, pointer);
    const size_t start = offset != NONE ? index_start_of(&holder->index, offset) : NONE;
    if (pointer == NULL)
        text_put(text, "NULL");
    else if (start == NONE || (start != offset && blocks_state(holder, start) == STATE_LIVE &&
                               payload_at(holder, start) != result))
        text_format(text, "%p", pointer);
    else
        text_format(text, "block at %zu%s", offset,
                    holder->role == HEAP_BANK    ? " of added memory"
                    : holder->role == HEAP_OWNED ? " of an owned heap"
                                                 : "");
}

/* ---- The blocks ---- */

/* Returns the start of the block that lies `count` before the one at `offset`, or of the first. */
static size_t start_before(const struct mymalloc_heap *heap, size_t offset, size_t count)
{
    size_t start = index_start_of(&heap->index, offset);
    for (; count > 0 && start != 0 && start != NONE; count--)
        start = index_start_of(&heap->index, start - 1);
    return start != NONE ? start : 0;
}

/* Lists the blocks around `offset` that lie past `*listed`, and moves that on to where they end. */
static void trace_blocks(struct text *text, struct mymalloc_heap *heap, size_t offset,
                         size_t around, size_t *listed)
{
    const size_t first = LARGER(start_before(heap, offset, around), *listed);
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    if (first > *listed) text_put(text, " ... |");
    if (first > 0) block.address = payload_at(heap, start_before(heap, first - 1, 0));
    while (around > 0 && *listed < limit_of(heap) && blocks_walk(heap, &block, false)) {
        const size_t start = traced_offset(heap, block.address);
        if (start == NONE) break; /* damage has sent the walk on to the next bank */
        if (start > offset) around--;
        if (start < first) continue;
        text_format(text, " %s %zu |", block.live ? "live" : "hole", block.capacity);
        *listed = start + HEADER + block.capacity;
    }
}

static bool has_few_blocks(struct mymalloc_heap *heap)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    for (size_t count = 0; count <= SHOWN_WHOLE; count++)
        if (!blocks_walk(heap, &block, false) || traced_offset(heap, block.address) == NONE)
            return true;
    return false;
}

/* Lists the heap, or what lies around the two blocks: a realloc may have changed it in both places. */
static void trace_heap(struct text *text, struct mymalloc_heap *heap, const void *pointer,
                       const void *result)
{
    const size_t freed = traced_offset(heap, pointer), made = traced_offset(heap, result);
    const size_t changes[] = {SMALLER(freed, made), LARGER(freed, made)};
    size_t listed = 0;
    text_put(text, "  |");
    if (has_few_blocks(heap)) trace_blocks(text, heap, 0, SHOWN_WHOLE, &listed);
    for (size_t i = 0; i < 2; i++)
        if (changes[i] != NONE) trace_blocks(text, heap, changes[i], SHOWN_AROUND, &listed);
    text_put(text, listed < limit_of(heap) ? " ... |\n" : "\n");
}

/* ---- The line ---- */

void trace_call(enum traced_function function, struct mymalloc_heap *heap, const void *pointer,
                size_t size, const void *result, struct call_site site)
{
    static const char *const names[] = {"malloc", "realloc", "free"};
    const int saved_errno = errno;
    char line[4096];
    struct text text = {line, sizeof line, 0};
    (void)site_unpack(&site.file, &site.line);
    if (site.file != NULL)
        text_format(&text, site.line > 0 ? "%s:%d: " : "%s: ", site.file, site.line);
    text_format(&text, "mymalloc: %s(", names[function]);
    LOCK();
    if (function != TRACED_MALLOC) trace_pointer(&text, heap, pointer, result);
    if (function == TRACED_FREE) {
        text_put(&text, ")");
    } else {
        text_format(&text, "%s%zu) = ", function == TRACED_REALLOC ? ", " : "", size);
        trace_pointer(&text, heap, result, result);
    }
    trace_heap(&text, banks_holding(heap, result != NULL ? result : pointer), pointer, result);
    UNLOCK();
    if (text.length >= sizeof line) line[sizeof line - 2] = '\n';
    file_flush_standard_error();
    output_write(line);
    errno = saved_errno;
}
