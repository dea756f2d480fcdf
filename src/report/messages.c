#include "messages.h"

#include "../platform/libc.h"
#include "../platform/os.h"

static void put_interior(struct text *text, const struct mymalloc_error *error)
{
    text_put(text, " of a pointer ");
    if (error->offset < 0) {
        text_put(text, "into the header ");
    } else {
        text_put_count(text, (size_t)error->offset, " byte");
        text_put(text, " ");
    }
    text_put(text, "inside a block of ");
    text_put_count(text, error->size, " byte");
}

static void put_shortage(struct text *text, const struct mymalloc_error *error)
{
    text_put(text, "insufficient memory for ");
    text_put_count(text, error->size, " byte");
    if (error->kind == MYMALLOC_FAIL_AT) {
        text_put(text, ": refused by the fail_at option");
        return;
    }
    text_put(text, ": ");
    text_put_number(text, error->free_bytes, 10);
    text_put(text, " free, largest piece ");
    text_put_number(text, error->largest_free, 10);
}

static void put_double_free(struct text *text, const struct mymalloc_error *error)
{
    text_put(text, "double free of ");
    text_put_address(text, error->block);
    if (error->function != NULL) {
        text_put(text, " by ");
        text_put(text, error->function);
    }
    if (error->offset == 0) return;
    text_put(text, ", which never began a block: it is ");
    text_put_count(text, (size_t)error->offset, " byte");
    text_put(text, " into a freed one of ");
    text_put_count(text, error->size, " byte");
}

/* "overrun: a read of 4 bytes at offset 32 of a block of 32 bytes, 0 bytes past its end" */
static void put_access(struct text *text, const struct mymalloc_error *error)
{
    const char *const verb = error->kind == MYMALLOC_BAD_READ ? "read" : "write";
    const size_t distance = (size_t)(error->offset < 0 ? -error->offset : error->offset);
    text_put(text, error->is_freed ? verb : error->offset < 0 ? "underrun" : "overrun");
    text_put(text, error->is_freed ? " after free: a " : ": a ");
    text_put(text, verb);
    if (error->access_size != 0) {
        text_put(text, " of ");
        text_put_count(text, error->access_size, " byte");
    }
    if (error->is_freed && error->size == 0 && error->origin_file == NULL) {
        text_put(text, " in free memory, at ");
        text_put_address(text, error->block);
        return;
    }
    text_put(text, error->offset < 0 ? " at offset -" : " at offset ");
    text_put_number(text, distance, 10);
    text_put(text, error->is_freed ? " of a freed block of " : " of a block of ");
    if (error->size_is_bound) text_put(text, "at most ");
    text_put_count(text, error->size, " byte");
    if (error->size_is_bound || error->is_freed || error->offset < 0 || distance < error->size)
        return;
    text_put(text, ", ");
    text_put_count(text, distance - error->size, " byte");
    text_put(text, " past its end");
}

void message_put_headline(struct text *text, const struct mymalloc_error *error)
{
    const char *function = error->function != NULL ? error->function : "free";
    if (error->file == NULL && error->caller != NULL) {
        text_put_code(text, error->caller);
        text_put(text, ": ");
    }
    text_put_site(text, error->file, error->line, "mymalloc: ");
    switch (error->kind) {
    case MYMALLOC_NO_MEMORY:
    case MYMALLOC_FAIL_AT:
        put_shortage(text, error);
        break;
    case MYMALLOC_LEAK:
        text_put(text, "leak of ");
        text_put_count(text, error->size, " byte");
        text_put(text, " in ");
        text_put_count(text, error->blocks, " block");
        if (error->file == NULL) text_put(text, " from lines not recorded");
        break;
    case MYMALLOC_DOUBLE_FREE:
        put_double_free(text, error);
        break;
    case MYMALLOC_INTERIOR:
        text_put(text, function);
        put_interior(text, error);
        break;
    case MYMALLOC_FOREIGN:
        text_put(text, function);
        text_put(text, " of ");
        text_put_address(text, error->block);
        text_put(text, error->heap != NULL ? ", which is not from malloc on this heap"
                                           : ", which is not from malloc");
        break;
    case MYMALLOC_OVERRUN:
        text_put(text, "overrun: a write went past the end of a block of ");
        if (error->size_is_bound) text_put(text, "at most ");
        text_put_count(text, error->size, " byte");
        break;
    case MYMALLOC_DAMAGED:
        text_put(text, "damaged heap: an overrun or underrun wrote over a header");
        if (error->block != NULL) text_put(text, ", before ");
        if (error->block != NULL) text_put_address(text, error->block);
        break;
    case MYMALLOC_FREE_NULL:
        text_put(text, function);
        text_put(text, "(NULL)");
        break;
    case MYMALLOC_ZERO_SIZE:
        text_put(text, "malloc(0): a request for 0 bytes");
        break;
    case MYMALLOC_WRITE_AFTER_FREE:
        text_put(text, error->offset < 0 ? "write after free: in the header"
                                         : "write after free: at offset ");
        if (error->offset >= 0) text_put_number(text, (size_t)error->offset, 10);
        text_put(text, " of a freed block of ");
        text_put_count(text, error->size, " byte");
        break;
    case MYMALLOC_UNDERRUN:
        text_put(text, "underrun: a write went before the start of a block of ");
        if (error->origin_file == NULL) text_put(text, "at most ");
        text_put_count(text, error->size, " byte");
        break;
    case MYMALLOC_BAD_READ:
    case MYMALLOC_BAD_WRITE:
        put_access(text, error);
        break;
    }
}

/* ---- Notes. Where there is a cure, a note names it. ---- */

#ifdef MYMALLOC_PORT_SIZE_SETTING
#define HOW_TO_GROW "raise " MYMALLOC_PORT_SIZE_SETTING
#define CAN_ALIGN_LESS false
#else
#if MYMALLOC_HOSTED
#define HOW_TO_GROW "run with MYMALLOC_OPTIONS=heap=SIZE"
#else
#define HOW_TO_GROW "build with -DMYMALLOC_HEAP_SIZE=BYTES"
#endif
#define CAN_ALIGN_LESS (MYMALLOC_ALIGN > 1 && !MYMALLOC_REPLACE)
#endif

static void put_note(struct text *text, const struct mymalloc_error *error, const char *words)
{
    text_put_site(text, error->file, error->line, "note: ");
    text_put(text, words);
}

/* Ends a note about a call. One with no line is known by its address. */
static void end_note(struct text *text, const void *caller)
{
    if (caller != NULL) {
        text_put(text, ", called from ");
        text_put_code(text, caller);
    }
    text_put(text, "\n");
}

static void put_site_notes(struct text *text, const struct mymalloc_error *error)
{
    if (error->file != NULL && error->caller != NULL && error->caller != error->origin_caller) {
        put_note(text, error, "called from ");
        text_put_code(text, error->caller);
        text_put(text, "\n");
    }
    if (error->origin_file != NULL) {
        text_put_site(text, error->origin_file, error->origin_line, "note: ");
        if (error->kind == MYMALLOC_DAMAGED) text_put(text, "the block before it was ");
        text_put(text, "allocated here");
        end_note(text, error->origin_caller);
    }
    if (error->freed_file != NULL) {
        text_put_site(text, error->freed_file, error->freed_line, "note: freed here");
        end_note(text, error->freed_caller);
    }
    if (error->next_block != NULL) {
        text_put_site(text, error->next_file, error->next_line,
                      "note: or it was an underrun of the next block");
        if (error->next_file != NULL) text_put(text, ", allocated here");
        end_note(text, error->next_caller);
    }
}

static void put_padding_note(struct text *text, const struct mymalloc_error *error)
{
    if (!CAN_ALIGN_LESS || error->free_bytes + error->padding < error->size) return;
    put_note(text, error, "padding for alignment takes ");
    text_put_count(text, error->padding, " byte");
    text_put(text, MYMALLOC_ALIGN > 4
                       ? "; -DMYMALLOC_ALIGN=4 leaves less, and -DMYMALLOC_ALIGN=1 none\n"
                       : "; -DMYMALLOC_ALIGN=1 leaves none\n");
}

static void put_shortage_notes(struct text *text, const struct mymalloc_error *error)
{
    const bool full = error->free_bytes < error->size || error->free_bytes == 0;
    /* Alignment can keep a request from up to 15 bytes at the front of a piece. */
    const bool in_pieces =
        error->largest_free < error->size && error->free_bytes - error->largest_free > 15;
    if (error->size > LARGEST_HEAP - SMALLEST_HEAP + 1) {
        put_note(text, error, "no heap is that large");
        text_put(text, error->size > LARGEST_HEAP
                           ? "; was the size negative, or did it overflow?\n"
                           : ": the largest has room for 5 bytes less than its size\n");
        return;
    }
    put_note(text, error,
             full        ? "the heap is too full, or too small\n"
             : in_pieces ? "the heap is fragmented\n"
                         : "the heap has no piece with room to align it\n");
    if ((full || !in_pieces) && error->padding != 0) put_padding_note(text, error);
    if (error->heap != NULL || error->heap_size >= LARGEST_HEAP) return;
    put_note(text, error, "for a larger heap, " HOW_TO_GROW "\n");
}

/* Whether a pointer that free or realloc was given may be from the C library's own malloc. */
static bool may_be_from_libc(const struct mymalloc_error *error)
{
#if MYMALLOC_HOSTED && !MYMALLOC_REPLACE
    const bool by_family = error->function == NULL || strcmp(error->function, "realloc") == 0;
    return by_family && error->heap == NULL && !host_seems_a_variable(error->block);
#else
    (void)error;
    return false;
#endif
}

/* Owned heaps are never closed, so there can be no list. This covers all that there have been. */
static uintptr_t owned_start, owned_end;

void message_expect_owned(const void *memory, size_t size)
{
    const uintptr_t start = (uintptr_t)memory;
    if (owned_end == 0 || start < owned_start) owned_start = start;
    if (start + size > owned_end) owned_end = start + size;
}

/* The heap's memory may itself be a block of malloc's. */
static bool may_be_from_owned(const struct mymalloc_error *error)
{
    const bool is_stray = error->kind == MYMALLOC_FOREIGN || error->kind == MYMALLOC_INTERIOR;
    const uintptr_t address = (uintptr_t)error->block;
    return is_stray && error->heap == NULL && owned_start <= address && address < owned_end;
}

void message_put_report(struct text *text, const struct mymalloc_error *error)
{
    message_put_headline(text, error);
    text_put(text, "\n");
    put_site_notes(text, error);
    if (error->kind == MYMALLOC_NO_MEMORY) put_shortage_notes(text, error);
    if (may_be_from_owned(error))
        put_note(
            text, error,
            "if it is from a heap of your own, use mymalloc_heap_free or mymalloc_heap_realloc\n");
    if (error->kind == MYMALLOC_FOREIGN && may_be_from_libc(error))
        put_note(text, error,
                 "if a library allocated it, use mymalloc_libc_free, or build without "
                 "mymalloc.h and use mymalloc-run\n");
}

/* ---- Statistics ---- */

static void put_statistic(struct text *text, const char *name, size_t value, const char *remark)
{
    const size_t value_column = text->length + 16;
    text_put(text, "  ");
    text_put(text, name);
    while (text->length < value_column) text_put(text, " ");
    text_put_number(text, value, 10);
    text_put(text, remark);
    text_put(text, "\n");
}

void message_put_stats(struct text *text, const struct mymalloc_stats *stats, size_t heap_size,
                       const char *remark)
{
    const bool has_peaks = stats->heap_needed != 0;
    text_put(text, "mymalloc: statistics for a heap of ");
    text_put_count(text, heap_size, " byte");
    text_put(text, "\n");
    put_statistic(text, "live_blocks", stats->live_blocks, "");
    put_statistic(text, "live_bytes", stats->live_bytes, "");
    if (has_peaks) put_statistic(text, "peak_bytes", stats->peak_bytes, "");
    put_statistic(text, "free_bytes", stats->free_bytes, "");
    if (has_peaks) put_statistic(text, "least_free", stats->least_free, "");
    put_statistic(text, "largest_free", stats->largest_free, "");
    if (has_peaks) put_statistic(text, "heap_needed", stats->heap_needed, remark);
    put_statistic(text, "requests", stats->requests, "");
    put_statistic(text, "failures", stats->failures, "");
    put_statistic(text, "errors", stats->errors, "");
}
