#include "tell.h"

#include "../../src/report/repeats.h"
#include "../../src/report/report.h"
#include "print.h"
#include "scope.h"

/* A kind of our own. `blocks` holds the block's manner, `padding` the call's, and `access_size` the
 * size that the call gave. */
#define KIND_MISMATCH ((enum mymalloc_error_kind)100)

/* The library counts misuses against a heap. This one has nothing else. */
static struct mymalloc_heap counted_against;

/* ---- Words ---- */

static void put_manner(struct text *text, uint32_t manner, const char *of_c, const char *of_cpp)
{
    text_put(text, origins_family(manner) == FAMILY_MALLOC ? of_c : of_cpp);
    if (origins_is_array(manner)) text_put(text, "[]");
    if (origins_alignment(manner) == 0) return;
    text_put(text, " with alignment ");
    text_put_number(text, origins_alignment(manner), 10);
}

static void put_mismatch(struct text *text, const struct mymalloc_error *error)
{
    const uint32_t made = (uint32_t)error->blocks, claimed = (uint32_t)error->padding;
    text_put(text, "mismatch: ");
    put_manner(text, claimed, error->function != NULL ? error->function : "free", "delete");
    text_put(text, " of ");
    if (error->offset != 0) {
        text_put(text, "a pointer ");
        text_put_count(text, (size_t)(error->offset < 0 ? -error->offset : error->offset), " byte");
        text_put(text, error->offset < 0 ? " before " : " inside ");
    } else if (made == claimed) {
        text_put_count(text, error->access_size, " byte");
        text_put(text, ", but the block has ");
        text_put_number(text, error->size, 10);
        if (error->access_size < error->size)
            text_put(text, "; does a base class lack a virtual destructor?");
        return;
    }
    text_put(text, "a block from ");
    put_manner(text, made, "malloc", "new");
}

static void put_refusal(struct text *text, const struct mymalloc_error *error)
{
    text_put(text, "insufficient memory for ");
    text_put_count(text, error->size, " byte");
    text_put(text, ": the system has no more");
    if (error->size > PTRDIFF_MAX) text_put(text, "; was the size negative, or did it overflow?");
}

static void print_any_error(const struct mymalloc_error *error, size_t count)
{
    char words[256];
    struct text text = {words, sizeof words, 0};
    if (error->kind == KIND_MISMATCH) put_mismatch(&text, error);
    if (error->kind == MYMALLOC_NO_MEMORY && error->heap_size == 0) put_refusal(&text, error);
    if (text.length == 0) {
        print_error(error, count);
        return;
    }
    if (count != 0) repeats_put_times(&text, count);
    print_own((uint32_t)error->line, words, count == 0 ? (uint32_t)error->origin_line : 0);
}

/* ---- Sending ---- */

void tell_start(void) { repeats_set_printer(print_any_error); }

static void send_error(struct mymalloc_error *error, struct place place)
{
    if (error->kind == REPORT_NOTHING || !scope_is_judged()) return;
    if (error->kind <= MYMALLOC_FAIL_AT)
        (void)__atomic_fetch_add(&counted_against.failures, 1, __ATOMIC_RELAXED);
    report_send(&counted_against, error, place);
}

void tell_error(struct mymalloc_error *error, uint32_t stack)
{
    send_error(error, place_of(origins_file(), (int)stack));
}

void tell_damage(struct mymalloc_error *error) { send_error(error, place_of(NULL, 0)); }

void tell_mismatch(struct facts block, struct claim claim, ptrdiff_t offset, const char *function)
{
    struct mymalloc_error error = {.kind = KIND_MISMATCH,
                                   .size = block.size,
                                   .offset = offset,
                                   .function = function,
                                   .origin_file = origins_file(),
                                   .origin_line = (int)origins_stack(block.origin),
                                   .blocks = origins_manner(block.origin),
                                   .padding = origins_manner(claim.origin),
                                   .access_size = claim.size};
    tell_error(&error, origins_stack(claim.origin));
}

void tell_counts(struct mymalloc_stats *stats)
{
    stats->errors = counted_against.errors;
    stats->failures = counted_against.failures;
}
