/* Prints the runner's reports. */
#include "report.h"

#include "../os/process.h"
#include "../stack/stack.h"

#include "../../src/platform/lock.h"
#include "../../src/report/messages.h"
#include "../../src/report/options.h"
#include "../../src/report/report.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* A report is first drafted with a stand-in for each place. That is a file name of one character,
 * at the start of a line. */
enum { MENTIONS = 4 };
static const char stand_ins[MENTIONS][2] = {"\1", "\2", "\3", "\4"};

/* Too large for a small thread's stack, and needed most when the system has no memory left. */
static struct {
    uint32_t stacks[MENTIONS];
    char plain[4096], full[64 * 1024];
} draft;

static const struct options *print_options;

void print_start(const struct options *options) { print_options = options; }

void print_put_process(struct text *text, const char *before, const char *after)
{
    if (!process_is_one_of_several()) return;
    text_put(text, before);
    text_put(text, program_invocation_short_name);
    text_put(text, ", process ");
    text_put_number(text, (uintptr_t)getpid(), 10);
    text_put(text, after);
}

/* ---- From the draft to the report ---- */

static void put_function(struct text *text, const struct location *place)
{
    if (place->file != NULL || place->function == NULL) return;
    text_put(text, ", in ");
    text_put(text, place->function);
}

static void put_callers(struct text *text, const struct locations *names)
{
    for (size_t i = 1; i < names->count; i++) {
        text_put(text, names->places[i]->text);
        text_put(text, ": note: called from here");
        put_function(text, names->places[i]);
        text_put(text, "\n");
    }
}

/* A place's function and callers are given only the first time that it is mentioned. */
static void put_drafted_line(struct text *text, const char *line, bool was_mentioned[MENTIONS])
{
    const bool is_headline = line == draft.plain;
    const size_t mention = (size_t)(*line - stand_ins[0][0]);
    struct locations names = {0};
    if (mention < MENTIONS) {
        symbolize_list(draft.stacks[mention], (size_t)print_options->stack, &names);
        text_put(text, names.places[0]->text);
        if (was_mentioned[mention]) names.count = 0;
        was_mentioned[mention] = true;
        line++;
    }
    text_put(text, line);
    if (names.count > 0) put_function(text, names.places[0]);
    if (is_headline) print_put_process(text, " (in ", ")");
    text_put(text, "\n");
    put_callers(text, &names);
}

static struct text start_draft(void)
{
    LOCK();
    return (struct text){draft.plain, sizeof draft.plain, 0};
}

static const char *mention_stack(size_t mention, uint32_t stack)
{
    draft.stacks[mention] = stack;
    symbolize_queue(stack);
    return stand_ins[mention];
}

/* One write, so that the reports of several processes don't mingle. */
static void finish_draft(void)
{
    const struct system_state saved = system_save_state();
    struct text full = {draft.full, sizeof draft.full, 0};
    bool was_mentioned[MENTIONS] = {false};
    symbolize_queued();
    for (char *line = draft.plain, *end = NULL; *line != '\0'; line = end) {
        end = strchrnul(line, '\n');
        if (*end != '\0') *end++ = '\0';
        put_drafted_line(&full, line, was_mentioned);
    }
    if (full.length >= full.size) draft.full[full.size - 2] = '\n';
    output_write(draft.full);
    system_restore_state(saved);
    UNLOCK();
}

/* ---- The kinds of report ---- */

static void mention_place(size_t mention, const char **file, int *line)
{
    if (*file != NULL) *file = mention_stack(mention, (uint32_t)*line);
    *line = 0;
}

void print_error(const struct mymalloc_error *error, size_t count)
{
    struct text plain = start_draft();
    struct mymalloc_error copy = *error;
    mention_place(0, &copy.file, &copy.line);
    mention_place(1, &copy.origin_file, &copy.origin_line);
    mention_place(2, &copy.freed_file, &copy.freed_line);
    mention_place(3, &copy.next_file, &copy.next_line);
    if (count == 0)
        message_put_report(&plain, &copy);
    else
        repeats_put_count(&plain, &copy, count);
    finish_draft();
}

static void put_own_line(struct text *text, const char *place, const char *label, const char *words)
{
    text_put(text, place);
    text_put(text, label);
    text_put(text, words);
    text_put(text, "\n");
}

void print_with_note(uint32_t stack, const char *words, const char *note)
{
    struct text plain = start_draft();
    const char *place = mention_stack(0, stack);
    put_own_line(&plain, place, ": mymalloc: ", words);
    if (note != NULL) put_own_line(&plain, place, ": note: ", note);
    finish_draft();
}

void print_own(uint32_t stack, const char *words, uint32_t tag)
{
    struct text plain = start_draft();
    put_own_line(&plain, mention_stack(0, stack), ": mymalloc: ", words);
    if (tag != 0) put_own_line(&plain, mention_stack(1, tag), ": note: ", "allocated here");
    finish_draft();
}

void print_unchecked(const char *what, const char *why)
{
    struct text plain = start_draft();
    put_own_line(&plain, "mymalloc-run: ", what, why);
    finish_draft();
}

void print_name_block(struct mymalloc_block *block)
{
    if (block->file == NULL) return;
    struct locations names;
    LOCK();
    symbolize_queue((uint32_t)block->line);
    symbolize_queued();
    symbolize_list((uint32_t)block->line, 1, &names);
    UNLOCK();
    block->file = names.places[0]->text;
    block->line = 0;
}

/* A kind of our own. `blocks` holds the block's kind, `padding` the call's, and `access_size` the
 * size that the call gave. */
#define KIND_MISMATCH ((enum mymalloc_error_kind)100)

/* The library counts misuses against a heap. This one has nothing else. */
static struct mymalloc_heap counted_against;

/* ---- Words ---- */

static void put_kind(struct text *text, uint32_t kind, const char *of_c, const char *of_cpp)
{
    text_put(text, tag_family(kind) == FAMILY_MALLOC ? of_c : of_cpp);
    if (tag_is_array(kind)) text_put(text, "[]");
    if (tag_alignment(kind) == 0) return;
    text_put(text, " with alignment ");
    text_put_number(text, tag_alignment(kind), 10);
}

static void put_mismatch(struct text *text, const struct mymalloc_error *error)
{
    const uint32_t made = (uint32_t)error->blocks, claimed = (uint32_t)error->padding;
    text_put(text, "mismatch: ");
    put_kind(text, claimed, error->function != NULL ? error->function : "free", "delete");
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
    put_kind(text, made, "malloc", "new");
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

void report_start(void) { repeats_set_printer(print_any_error); }

static void send_error(struct mymalloc_error *error, struct call_site place)
{
    if (error->kind == REPORT_NOTHING || !scope_is_checked()) return;
    if (error->kind <= MYMALLOC_FAIL_AT)
        (void)__atomic_fetch_add(&counted_against.failures, 1, __ATOMIC_RELAXED);
    report_send(&counted_against, error, place);
}

void report_error(struct mymalloc_error *error, uint32_t stack)
{
    send_error(error, site_at(tag_file(), (int)stack));
}

void report_damage(struct mymalloc_error *error) { send_error(error, site_at(NULL, 0)); }

void report_mismatch(struct block_info block, struct free_args args, ptrdiff_t offset,
                     const char *function)
{
    struct mymalloc_error error = {.kind = KIND_MISMATCH,
                                   .size = block.size,
                                   .offset = offset,
                                   .function = function,
                                   .origin_file = tag_file(),
                                   .origin_line = (int)tag_stack(block.tag),
                                   .blocks = tag_kind(block.tag),
                                   .padding = tag_kind(args.tag),
                                   .access_size = args.size};
    report_error(&error, tag_stack(args.tag));
}

void report_get_counts(struct mymalloc_stats *stats)
{
    stats->errors = counted_against.errors;
    stats->failures = counted_against.failures;
}
