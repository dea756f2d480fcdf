#include "messages.h"

#include "../platform/libc.h"
#include "../platform/os.h"

static bool has_origin(const struct mymalloc_error *error)
{
    return error->origin_file != NULL || error->origin_caller != NULL;
}

/* ---- Headlines ---- */

static void put_double_free(struct text *text, const struct mymalloc_error *error)
{
    text_format(text, "double free of %p", error->block);
    if (error->function != NULL) text_format(text, " by %s", error->function);
    if (error->offset == 0) return;
    text_format(text,
                ", which never began a block: it is %td byte{s} into a freed one of %zu byte{s}",
                error->offset, error->size);
}

static void put_interior(struct text *text, const struct mymalloc_error *error,
                         const char *function)
{
    enum { BEFORE_PAYLOAD = 3 };
    text_format(text, "%s of a pointer ", function);
    if (MYMALLOC_TOOL && error->offset < -BEFORE_PAYLOAD)
        text_format(text, "%td bytes before", -error->offset);
    else if (error->offset < 0)
        text_put(text, "into the header inside");
    else if ((size_t)error->offset <= error->size)
        text_format(text, "%td byte{s} inside", error->offset);
    else
        text_format(text, "%zu byte{s} past the end of", (size_t)error->offset - error->size);
    text_format(text, " a block of %zu byte{s}", error->size);
}

/* "overrun: a read of 4 bytes at offset 32 of a block of 32 bytes, 0 bytes past its end" */
static void put_access(struct text *text, const struct mymalloc_error *error)
{
    const char *const verb = error->kind == MYMALLOC_BAD_READ ? "read" : "write";
    if (error->is_freed)
        text_format(text, "%s after free: a %s", verb, verb);
    else
        text_format(text, "%s: a %s", error->offset < 0 ? "underrun" : "overrun", verb);
    if (error->access_size != 0) text_format(text, " of %zu byte{s}", error->access_size);
    if (error->is_freed && error->size == 0 && !has_origin(error)) {
        text_format(text, " in free memory, at %p", error->block);
        return;
    }
    text_format(text, " at offset %td of a %sblock of %s%zu byte{s}", error->offset,
                error->is_freed ? "freed " : "", error->size_is_bound ? "at most " : "",
                error->size);
    if (error->size_is_bound || error->is_freed || error->offset < 0) return;
    if ((size_t)error->offset >= error->size)
        text_format(text, ", %zu byte{s} past its end", (size_t)error->offset - error->size);
}

/* Firmware has no words for the kinds of fault that its build can't find. */
enum {
    CAN_DEBUG = MYMALLOC_HOSTED + MYMALLOC_DEBUG != 0,
    CAN_SEE_ACCESSES = MYMALLOC_HOSTED + MYMALLOC_CHECK_ACCESS != 0
};

void message_put_fault(struct text *text, const struct mymalloc_error *error)
{
    const char *function = error->function != NULL ? error->function : "free";
    switch (error->kind) {
    case MYMALLOC_NO_MEMORY:
        text_format(text, "insufficient memory for %zu byte{s}: %zu free, largest hole %zu",
                    error->size, error->free_bytes, error->largest_free);
        break;
    case MYMALLOC_FAIL_AT:
        text_format(text, "insufficient memory for %zu byte{s}: refused by the fail_at option",
                    error->size);
        break;
    case MYMALLOC_LEAK:
        text_format(text, "leak of %zu byte{s} in %zu block{s}", error->size, error->blocks);
        if (error->file == NULL) text_put(text, " from lines not recorded");
        break;
    case MYMALLOC_DOUBLE_FREE:
        put_double_free(text, error);
        break;
    case MYMALLOC_INTERIOR:
        put_interior(text, error, function);
        break;
    case MYMALLOC_FOREIGN:
        text_format(text, "%s of %p, which is not from malloc", function, error->block);
        if (error->heap != NULL) text_put(text, " on this heap");
        break;
    case MYMALLOC_OVERRUN:
        text_format(text, "overrun: a write went past the end of a block of %s%zu byte{s}",
                    error->size_is_bound ? "at most " : "", error->size);
        break;
    case MYMALLOC_DAMAGED:
        text_put(text, "damaged heap: an overrun or underrun wrote over a header");
        if (error->block != NULL) text_format(text, ", before %p", error->block);
        break;
    case MYMALLOC_FREE_NULL:
        if (MYMALLOC_HOSTED) text_format(text, "%s(NULL)", function);
        break;
    case MYMALLOC_ZERO_SIZE:
        if (MYMALLOC_HOSTED) text_put(text, "malloc(0): a request for 0 bytes");
        break;
    case MYMALLOC_WRITE_AFTER_FREE:
        if (!CAN_DEBUG) break;
        text_put(text, "write after free: ");
        if (error->offset < 0) text_put(text, "in the header");
        if (error->offset >= 0) text_format(text, "at offset %td", error->offset);
        text_format(text, " of a freed block of %zu byte{s}", error->size);
        break;
    case MYMALLOC_UNDERRUN:
        text_format(text, "underrun: a write went before the start of a block of %s%zu byte{s}",
                    has_origin(error) ? "" : "at most ", error->size);
        break;
    case MYMALLOC_BAD_READ:
    case MYMALLOC_BAD_WRITE:
        if (CAN_SEE_ACCESSES) put_access(text, error);
        break;
    }
}

void message_put_repeats(struct text *text, size_t unprinted, size_t count)
{
    text_format(text, " (repeated %zu more time{s}, %zu in all)", unprinted, count);
}

bool message_is_found_later(const struct mymalloc_error *error)
{
    return error->kind == MYMALLOC_OVERRUN || error->kind == MYMALLOC_UNDERRUN ||
           error->kind == MYMALLOC_DAMAGED || error->kind == MYMALLOC_WRITE_AFTER_FREE;
}

/* ---- Notes. Where there is a cure, a note names it. ---- */

FORMATS(3, 4)
static void put_note(const struct message *message, enum site_role site, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    message->begin_note(message, site);
    text_put(message->text, "note: ");
    text_format_list(message->text, format, list);
    message->end_note(message, site);
    va_end(list);
}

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

static void put_padding_note(const struct message *message)
{
    const struct mymalloc_error *error = message->error;
    if (error->free_bytes + error->padding < error->size) return;
    put_note(message, SITE_OF_FAULT, "padding for alignment takes %zu byte{s}; %s", error->padding,
             MYMALLOC_ALIGN > 4 ? "-DMYMALLOC_ALIGN=4 leaves less, and -DMYMALLOC_ALIGN=1 none"
                                : "-DMYMALLOC_ALIGN=1 leaves none");
}

static void put_shortage_notes(const struct message *message)
{
    const struct mymalloc_error *error = message->error;
    const bool is_full = error->free_bytes < error->size || error->free_bytes == 0;
    /* Alignment can keep a request from up to 15 bytes at the front of a hole. */
    const bool is_fragmented = !is_full && error->largest_free < error->size &&
                               error->free_bytes - error->largest_free > 15;
    if (error->size > LARGEST_HEAP - SMALLEST_HEAP + 1) {
        put_note(message, SITE_OF_FAULT, "no heap is that large%s",
                 error->size > LARGEST_HEAP || !MYMALLOC_HOSTED
                     ? "; was the size negative, or did it overflow?"
                     : ": the largest has room for 5 bytes less than its size");
        return;
    }
    put_note(message, SITE_OF_FAULT, "the heap %s",
             is_full         ? "is too full, or too small"
             : is_fragmented ? "is fragmented"
                             : "has no hole with room to align it");
    if (CAN_ALIGN_LESS && !is_fragmented && error->padding != 0) put_padding_note(message);
    if (error->heap == NULL && error->heap_size < LARGEST_HEAP)
        put_note(message, SITE_OF_FAULT, "for a larger heap, " HOW_TO_GROW);
}

void message_put_notes(const struct message *message)
{
    const struct mymalloc_error *error = message->error;
    if (has_origin(error))
        put_note(message, SITE_OF_ALLOCATION, "%sallocated here",
                 error->kind == MYMALLOC_DAMAGED ? "the block before it was " : "");
    if (error->freed_file != NULL || error->freed_caller != NULL)
        put_note(message, SITE_OF_FREE, "freed here");
    if (error->next_block != NULL)
        put_note(message, SITE_OF_NEXT_BLOCK, "or it was an underrun of the next block%s",
                 error->next_file != NULL || error->next_caller != NULL ? ", allocated here" : "");
    if (error->kind == MYMALLOC_NO_MEMORY) put_shortage_notes(message);
}

/* ---- The library's call sites: a file and line, or a function's name and its caller ---- */

/* Writes "client.c:14: ", "strdup(): ", or nothing. */
static void put_site(struct text *text, const char *file, int line)
{
    if (file != NULL && line > 0) text_format(text, "%s:%d: ", file, line);
    if (file != NULL && line <= 0) text_format(text, "%s: ", file);
}

/* Writes an address in the code as addr2line takes it: "0x11f3", or "0x9e9b in /lib/libc.so.6". */
static void put_code(struct text *text, const void *code)
{
    const char *library = NULL;
    text_format(text, "0x%zx", (size_t)module_link_address((uintptr_t)code, &library));
    if (library != NULL) text_format(text, " in %s", library);
}

static void begin_library_note(const struct message *message, enum site_role site)
{
    const struct mymalloc_error *error = message->error;
    if (site == SITE_OF_FAULT) put_site(message->text, error->file, error->line);
    if (site == SITE_OF_ALLOCATION) put_site(message->text, error->origin_file, error->origin_line);
    if (site == SITE_OF_FREE) put_site(message->text, error->freed_file, error->freed_line);
    if (site == SITE_OF_NEXT_BLOCK) put_site(message->text, error->next_file, error->next_line);
}

static void end_library_note(const struct message *message, enum site_role site)
{
    const struct mymalloc_error *error = message->error;
    const void *caller = site == SITE_OF_ALLOCATION   ? error->origin_caller
                         : site == SITE_OF_FREE       ? error->freed_caller
                         : site == SITE_OF_NEXT_BLOCK ? error->next_caller
                                                      : NULL;
    if (caller != NULL) {
        text_put(message->text, ", called from ");
        put_code(message->text, caller);
    }
    text_put(message->text, "\n");
}

#if MYMALLOC_HOSTED
#ifdef __APPLE__
#define LINE_FINDER "atos -o"
#else
#define LINE_FINDER "addr2line -i -e"
#endif

/* Writes a path as one word of a shell command. */
static void put_shell_word(struct text *text, const char *path)
{
    const char *const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-./_";
    const char *const quote = path[strspn(path, plain)] != '\0' ? "'" : "";
    text_put(text, quote);
    for (; *path != '\0'; path++) {
        const char character[] = {*path, '\0'};
        text_put(text, *path == '\'' ? "'\\''" : character);
    }
    text_put(text, quote);
}

/* Gives the command that turns the report's first address into a line. */
static void put_command_note(const struct message *message)
{
    const struct mymalloc_error *error = message->error;
    const void *code = error->caller != NULL          ? error->caller
                       : error->origin_caller != NULL ? error->origin_caller
                                                      : error->freed_caller;
    if (code == NULL) return;
    const char *path = NULL;
    const size_t address = (size_t)module_link_address((uintptr_t)code, &path);
    if (path == NULL) path = module_program_path();
    put_site(message->text, error->file, error->line);
    text_put(message->text, "note: if it was built with -g, this gives the line: " LINE_FINDER " ");
    put_shell_word(message->text, path != NULL ? path : "PROGRAM");
    text_format(message->text, " 0x%zx\n", address);
}
#endif

/* ---- The library's reports ---- */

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

/* One range that covers every owned heap so far. They are never closed, so there can be no list. */
static uintptr_t owned_start, owned_end;
static const char *owned_advice; /* set with them, so that other programs don't link it */

void message_expect_owned(const void *memory, size_t size)
{
    const uintptr_t start = (uintptr_t)memory;
    if (owned_end == 0 || start < owned_start) owned_start = start;
    if (start + size > owned_end) owned_end = start + size;
    owned_advice =
        "if it is from a heap of your own, use mymalloc_heap_free or mymalloc_heap_realloc";
}

/* An owned heap may itself lie in a block of malloc's, so an interior pointer counts too. */
static bool may_be_from_owned(const struct mymalloc_error *error)
{
    const bool is_stray = error->kind == MYMALLOC_FOREIGN || error->kind == MYMALLOC_INTERIOR;
    const uintptr_t address = (uintptr_t)error->block;
    return is_stray && error->heap == NULL && owned_start <= address && address < owned_end;
}

/* Whether a report is about a block, and can't say where that was allocated. */
static bool lacks_origin(const struct mymalloc_error *error)
{
    if (error->kind == MYMALLOC_LEAK) return error->line == 0 && error->caller == NULL;
    const bool has_block = error->kind >= MYMALLOC_DOUBLE_FREE && error->kind != MYMALLOC_FOREIGN &&
                           error->block != NULL;
    return has_block && error->origin_line == 0 && error->origin_caller == NULL;
}

/* A stray write that no call found, as at exit, is reported at the line that allocated its block. */
static void put_found_later_note(const struct message *message)
{
    const struct mymalloc_error *error = message->error;
    const bool is_at_block = error->file == error->origin_file && error->line == error->origin_line;
    put_note(message, SITE_OF_FAULT, "found %s, but the write was made earlier%s",
             is_at_block ? "by a check of the heap" : "at this call",
             MYMALLOC_CHECK_ACCESS ? ""
                                   : "; access checks (MYMALLOC_CHECK_ACCESS) will name its line");
}

void message_put_headline(struct text *text, const struct mymalloc_error *error)
{
    if (error->file == NULL && error->caller != NULL) {
        put_code(text, error->caller);
        text_put(text, ": ");
    }
    put_site(text, error->file, error->line);
    text_put(text, "mymalloc: ");
    message_put_fault(text, error);
}

void message_put_report(struct text *text, const struct mymalloc_error *error)
{
    const struct message message = {text, error, begin_library_note, end_library_note};
    message_put_headline(text, error);
    text_put(text, "\n");
    if (error->file != NULL && error->caller != NULL && error->caller != error->origin_caller) {
        put_site(text, error->file, error->line);
        text_put(text, "note: called from ");
        put_code(text, error->caller);
        text_put(text, "\n");
    }
    message_put_notes(&message);
#if MYMALLOC_HOSTED
    put_command_note(&message);
#endif
    if (error->is_site_table_full && lacks_origin(error))
        put_note(&message, SITE_OF_FAULT, "the table of call sites is full%s",
                 error->heap == NULL ? "; MYMALLOC_CALL_SITES sets its size, up to 124" : "");
    if (message_is_found_later(error)) put_found_later_note(&message);
    if (owned_advice != NULL && may_be_from_owned(error))
        put_note(&message, SITE_OF_FAULT, "%s", owned_advice);
    if (error->kind == MYMALLOC_FOREIGN && may_be_from_libc(error))
        put_note(&message, SITE_OF_FAULT,
                 "if a library allocated it, use mymalloc_libc_free, or build without "
                 "mymalloc.h and use mymalloc-run");
}

/* ---- Statistics ---- */

void message_put_stats(struct text *text, const struct mymalloc_stats *stats, size_t heap_size,
                       const char *remark)
{
    const bool has_peaks = stats->heap_needed != 0;
    text_format(text, "mymalloc: statistics for a heap of %zu byte{s}\n", heap_size);
    text_format(text, "  live_blocks   %zu\n", stats->live_blocks);
    text_format(text, "  live_bytes    %zu\n", stats->live_bytes);
    if (has_peaks) text_format(text, "  peak_bytes    %zu\n", stats->peak_bytes);
    text_format(text, "  free_bytes    %zu\n", stats->free_bytes);
    if (has_peaks) text_format(text, "  least_free    %zu\n", stats->least_free);
    text_format(text, "  largest_free  %zu\n", stats->largest_free);
    if (has_peaks) text_format(text, "  heap_needed   %zu%s\n", stats->heap_needed, remark);
    text_format(text, "  requests      %zu\n", stats->requests);
    text_format(text, "  failures      %zu\n", stats->failures);
    text_format(text, "  errors        %zu\n", stats->errors);
}
