#include "report.h"

#include "../os/process.h"
#include "../os/thread.h"

#include <errno.h>
#include <unistd.h>

enum { LONGEST_WORDS = 256 };

/* ---- The report that is being written ---- */

/* The library's lock guards this. It is static, since it is too large for a small thread's stack,
 * and is needed most when the system has no memory left. */
static struct {
    struct system_state saved;
    struct text text;
    uint32_t stacks[SITE_ROLES]; /* the call sites that it mentions */
    struct locations shown;      /* of the line that is being written */
    char buffer[64 * 1024];
} writing;

static struct text *begin_report(void)
{
    LOCK();
    writing.saved = system_save_state();
    writing.text = (struct text){writing.buffer, sizeof writing.buffer, 0};
    return &writing.text;
}

/* A report is one write, so that those of several processes don't mingle. */
static void end_report(void)
{
    if (writing.text.length >= writing.text.size) writing.buffer[writing.text.size - 2] = '\n';
    if (writing.text.length != 0) output_write(writing.buffer);
    system_restore_state(writing.saved);
    UNLOCK();
}

void report_put_process(struct text *text, const char *before, const char *after)
{
    if (!process_is_one_of_several()) return;
    text_format(text, "%s%s, process %d%s", before, program_invocation_short_name, getpid(), after);
}

/* ---- Lines ---- */

/* Writes "FILE:LINE: " for a stack that has been looked up, and leaves its lines in writing.shown. */
static void put_stack_site(uint32_t stack)
{
    symbolize_list(stack, &writing.shown);
    text_format(&writing.text, "%s: ", writing.shown.list[0]->text);
}

static void put_function(const struct location *location)
{
    if (location->function != NULL) text_format(&writing.text, ", in %s", location->function);
}

static void put_caller(const struct location *location, const char *words)
{
    text_format(&writing.text, "%s: note: %s", location->text, words);
    put_function(location);
    text_put(&writing.text, "\n");
}

/* Writes a line for each of writing.shown, from `first` on. */
static void put_callers(size_t first)
{
    for (size_t i = first; i < writing.shown.count; i++)
        put_caller(writing.shown.list[i], "called from here");
}

/* Writes the first line, and leaves the stack's lines in writing.shown. */
static void put_headline(uint32_t stack, const char *words)
{
    put_stack_site(stack);
    text_format(&writing.text, "mymalloc: %s", words);
    put_function(writing.shown.list[0]);
    report_put_process(&writing.text, " (in ", ")");
    text_put(&writing.text, "\n");
}

/* Writes a note at a stack's first line, unless `note` is NULL. */
static void put_plain_note(uint32_t stack, const char *note)
{
    if (note == NULL) return;
    put_stack_site(stack);
    text_format(&writing.text, "note: %s\n", note);
}

/* ---- The library's notes, with stacks for their call sites ---- */

static void begin_stack_note(const struct message *message, enum site_role site)
{
    (void)message;
    put_stack_site(writing.stacks[site]);
}

/* The callers of the fault's own stack have come with the headline. */
static void end_stack_note(const struct message *message, enum site_role site)
{
    if (site != SITE_OF_FAULT) put_function(writing.shown.list[0]);
    text_put(message->text, "\n");
    if (writing.stacks[site] != writing.stacks[SITE_OF_FAULT]) put_callers(1);
}

/* The address of a stack's innermost frame, or NULL. */
static const void *caller_of(uint32_t number)
{
    const struct stack *stack = stack_table_at(number);
    return stack->depth != 0 ? range_pointer(stack->frames[0]->address) : NULL;
}

struct report {
    const struct fault *fault;
    uint32_t stack;
    const char *words, *note;
};

/* Prints a headline, its callers, the library's notes on the fault, and then the report's own note. */
static void print_report_here(void *data)
{
    const struct report *report = data;
    const struct fault *fault = report->fault;
    const struct message message = {begin_report(), &fault->error, begin_stack_note,
                                    end_stack_note};
    writing.stacks[SITE_OF_FAULT] = report->stack;
    writing.stacks[SITE_OF_ALLOCATION] = fault->allocated_by;
    writing.stacks[SITE_OF_FREE] = fault->freed_by;
    writing.stacks[SITE_OF_NEXT_BLOCK] = fault->next_allocated_by;
    for (size_t site = 0; site < SITE_ROLES; site++) symbolize_queue(writing.stacks[site]);
    symbolize_queued();
    put_headline(report->stack, report->words);
    put_callers(1);
    message_put_notes(&message);
    put_plain_note(report->stack, report->note);
    end_report();
}

/* The program's own stack may be too small for the symbolizer. */
static void print_fault(const struct fault *fault, uint32_t stack, const char *words,
                        const char *note)
{
    call_on_signal_stack(print_report_here, &(struct report){fault, stack, words, note});
}

/* ---- Repeats ----
 *
 * Faults of one kind at one line are taken for one bug. The first few are printed, and so are the
 * first few that come by different callers, since the line may be in a helper such as xfree.
 */

static struct bug {
    struct bug *next;
    const void *site;
    unsigned kind;
    size_t count, printed;
    uint64_t paths[PRINTED_REPEATS]; /* the different stacks that have been printed */
    size_t path_count;
    uint32_t stack; /* the first fault's, and its words */
    char words[LONGEST_WORDS];
} * first_bug;

/* The record of a fault's bug, which is new if need be. NULL if there is no memory. */
static struct bug *find_bug(const struct fault *fault, uint32_t stack, const char *words)
{
    const struct mymalloc_error *error = &fault->error;
    /* The line that finds a stray write has no part in it. */
    const bool is_by_block = message_is_found_later(error) && fault->allocated_by != 0;
    const void *site = caller_of(is_by_block ? fault->allocated_by : stack);
    const bool is_access = error->kind == MYMALLOC_BAD_READ || error->kind == MYMALLOC_BAD_WRITE;
    const unsigned variant = !is_access ? 0 : error->is_freed ? 1 : error->offset < 0 ? 2 : 3;
    const unsigned kind = 4 * (unsigned)error->kind + variant;
    struct bug **link = &first_bug;
    while (*link != NULL && ((*link)->site != site || (*link)->kind != kind)) link = &(*link)->next;
    if (*link == NULL && (*link = memory_keep(sizeof **link)) != NULL) {
        **link = (struct bug){.site = site, .kind = kind, .stack = stack};
        text_put(&(struct text){(*link)->words, LONGEST_WORDS, 0}, words);
    }
    return *link;
}

/* Counts a fault, and says whether to print it. */
static bool count_fault(const struct fault *fault, uint32_t stack, const char *words)
{
    const uint64_t path = (uint64_t)stack << 32 | fault->allocated_by;
    LOCK();
    struct bug *bug = find_bug(fault, stack, words);
    bool is_printed = true;
    if (bug != NULL) {
        size_t index = 0;
        while (index < bug->path_count && bug->paths[index] != path) index++;
        const bool is_new_path = index == bug->path_count && index < PRINTED_REPEATS;
        if (is_new_path) bug->paths[bug->path_count++] = path;
        is_printed = ++bug->count <= PRINTED_REPEATS || is_new_path;
        bug->printed += is_printed;
    }
    UNLOCK();
    return is_printed;
}

void report_repeat_counts(void)
{
    struct text *text = begin_report();
    for (const struct bug *bug = first_bug; bug != NULL; bug = bug->next) {
        if (bug->printed == bug->count) continue;
        put_stack_site(bug->stack);
        text_format(text, "mymalloc: %s", bug->words);
        message_put_repeats(text, bug->count - bug->printed, bug->count);
        report_put_process(text, " (in ", ")");
        text_put(text, "\n");
    }
    first_bug = NULL;
    end_report();
}

/* ---- Faults ---- */

static size_t misuse_count, failure_count;

void report_get_counts(struct mymalloc_stats *stats)
{
    stats->errors = __atomic_load_n(&misuse_count, __ATOMIC_RELAXED);
    stats->failures = __atomic_load_n(&failure_count, __ATOMIC_RELAXED);
}

void report_after_fork(void) { first_bug = NULL; }

/* Counts and prints a fault. `failure` is the request that failed, or NULL for a misuse. */
static void deliver_fault(const struct fault *fault, const struct mymalloc_error *failure,
                          uint32_t stack, const char *words, const char *note)
{
    if (!process_is_checked()) return;
    const int saved = errno;
    (void)__atomic_fetch_add(failure != NULL ? &failure_count : &misuse_count, 1, __ATOMIC_RELAXED);
    if (failure == NULL) process_note_fault();
    if (count_fault(fault, stack, words)) print_fault(fault, stack, words, note);
    if (failure != NULL) report_draw_map_once(failure);
    if (failure == NULL) report_abort_if_asked();
    errno = saved;
}

/* The stack of the program's call that is now running. */
static uint32_t stack_of_call(void) { return process_is_checked() ? unwind_here() : 0; }

/* The options that would catch a stray write as it is made, or NULL if they have been given. */
static const char *options_to_catch(const struct mymalloc_error *error)
{
    const struct options *options = process_options();
    if (error->kind == MYMALLOC_UNDERRUN)
        return options->thorough && options->guard == GUARD_BEFORE ? NULL
                                                                   : "thorough=1 guard=before";
    return !options->thorough ? "thorough=1" : options->guard != GUARD_EXACT ? "guard=exact" : NULL;
}

/* Puts a fault into words. `finder` is the function whose call found the fault, or NULL. */
static void report_fault(const struct fault *given, uint32_t stack, const char *finder)
{
    struct fault fault = *given;
    struct mymalloc_error *error = &fault.error;
    error->origin_file = error->freed_file = error->next_file = NULL;
    error->origin_caller = caller_of(fault.allocated_by);
    error->freed_caller = caller_of(fault.freed_by);
    error->next_caller = caller_of(fault.next_allocated_by);

    char words[LONGEST_WORDS], note[LONGEST_WORDS / 2];
    struct text words_text = {words, sizeof words, 0}, note_text = {note, sizeof note, 0};
    message_put_fault(&words_text, error);
    if (message_is_found_later(error)) {
        const char *options = options_to_catch(error);
        text_format(&note_text, "found at %s%s, but the write was made earlier",
                    finder != NULL ? "this " : "exit", finder != NULL ? finder : "");
        if (options != NULL) text_format(&note_text, "; %s will name its line", options);
    }
    if (error->kind == MYMALLOC_FOREIGN && (uintptr_t)error->block == JUNK_POINTER)
        text_put(&note_text, "the pointer was never set: it is the junk that a new block holds");
    deliver_fault(&fault, error->kind <= MYMALLOC_FAIL_AT ? error : NULL, stack, words,
                  note_text.length != 0 ? note : NULL);
}

void report_in_call(const struct fault *fault, const char *function)
{
    if (fault->error.kind != REPORT_NOTHING) report_fault(fault, stack_of_call(), function);
}

void report_at(const struct fault *fault, uint32_t stack)
{
    if (fault->error.kind == REPORT_NOTHING) return;
    const bool is_at_block = stack == 0 && message_is_found_later(&fault->error);
    report_fault(fault, is_at_block ? fault->allocated_by : stack, NULL);
}

void report_misuse(const char *words, const char *note, uint32_t allocated_by)
{
    const struct fault fault = {.error.origin_caller = caller_of(allocated_by),
                                .allocated_by = allocated_by};
    deliver_fault(&fault, NULL, stack_of_call(), words, note);
}

/* Writes "new[]", "delete with alignment 64" or the like. */
static void put_allocation_kind(struct text *text, uint32_t tag, const char *of_c,
                                const char *of_cpp)
{
    text_format(text, "%s%s", tag_family(tag) == FAMILY_MALLOC ? of_c : of_cpp,
                tag_is_array(tag) ? "[]" : "");
    if (tag_alignment(tag) != 0) text_format(text, " with alignment %zu", tag_alignment(tag));
}

void report_mismatch(struct block_info block, struct free_args args, ptrdiff_t offset,
                     const char *function)
{
    char words[LONGEST_WORDS];
    struct text text = {words, sizeof words, 0};
    const char *note = NULL;
    text_put(&text, "mismatch: ");
    put_allocation_kind(&text, args.tag, function != NULL ? function : "free", "delete");
    if (offset == 0 && tag_kind(block.tag) == tag_kind(args.tag)) {
        text_format(&text, " of %zu byte{s}, but the block has %zu", args.size, block.size);
        if (args.size < block.size) note = "does a base class lack a virtual destructor?";
    } else {
        text_put(&text, " of ");
        if (offset < 0) text_format(&text, "a pointer %td byte{s} before ", -offset);
        if (offset > 0) text_format(&text, "a pointer %td byte{s} inside ", offset);
        text_put(&text, "a block from ");
        put_allocation_kind(&text, block.tag, "malloc", "new");
    }
    report_misuse(words, note, tag_stack(block.tag));
}

/* No heap was asked, so the library's notes on why a heap failed are left out. */
void report_no_memory(size_t size)
{
    static const struct fault no_notes = {.error.kind = MYMALLOC_FAIL_AT};
    const struct mymalloc_error failure = {.kind = MYMALLOC_NO_MEMORY, .size = size};
    char words[LONGEST_WORDS / 2];
    struct text text = {words, sizeof words, 0};
    text_format(&text, "insufficient memory for %zu byte{s}: the system has no more", size);
    deliver_fault(&no_notes, &failure, stack_of_call(), words,
                  size > PTRDIFF_MAX ? "was the size negative, or did it overflow?" : NULL);
}

/* ---- Leaks ---- */

enum { MOST_LEAK_CALLERS = 4 };

static size_t lines_in(uint32_t stack)
{
    symbolize_list(stack, &writing.shown);
    return writing.shown.count;
}

/* Adds up the parts from `*next` on that share their first `depth` lines, and moves `*next` past them.
 * The stack of the sum is the one with most to show. */
static struct leak_part add_up_parts(const struct leak_part **next, const struct leak_part *end,
                                     size_t depth)
{
    struct leak_part sum = *(*next)++;
    for (; *next < end; ++*next) {
        const struct leak_part *part = *next;
        if (depth > 0 && symbolize_shared_lines(sum.stack, part->stack) < depth) break;
        if (lines_in(part->stack) > lines_in(sum.stack)) sum.stack = part->stack;
        sum.bytes += part->bytes;
        sum.blocks += part->blocks;
    }
    return sum;
}

/* Where the parts' stacks differ, at line `branch`, lists the callers that most was lost through. */
static void put_leak_callers(const struct leak_part *next, const struct leak_part *end,
                             size_t branch)
{
    struct leak_part largest[MOST_LEAK_CALLERS + 1];
    size_t count = 0;
    while (next < end) {
        const struct leak_part sum = add_up_parts(&next, end, branch + 1);
        if (lines_in(sum.stack) <= branch) continue;
        size_t rank = count < MOST_LEAK_CALLERS ? count : MOST_LEAK_CALLERS;
        for (; rank > 0 && largest[rank - 1].bytes < sum.bytes; rank--)
            largest[rank] = largest[rank - 1];
        largest[rank] = sum;
        count++;
    }
    for (size_t rank = 0; rank < count && rank < MOST_LEAK_CALLERS; rank++) {
        char words[LONGEST_WORDS / 2];
        struct text text = {words, sizeof words, 0};
        text_format(&text, "%zu byte{s} in %zu block{s}, called from here", largest[rank].bytes,
                    largest[rank].blocks);
        symbolize_list(largest[rank].stack, &writing.shown);
        put_caller(writing.shown.list[branch], words);
        put_callers(branch + 1);
    }
    if (count <= MOST_LEAK_CALLERS) return;
    text_format(&writing.text, "%s: note: and from %zu more caller{s}; stack=N lists them all\n",
                writing.shown.list[branch - 1]->text, count - MOST_LEAK_CALLERS);
}

/* If no lost block has any callers to show, a guarded block from the same place may have. */
static void put_example_callers(uint32_t stack)
{
    const uint32_t example = __atomic_load_n(&stack_table_at(stack)->example, __ATOMIC_RELAXED);
    if (example == 0 || lines_in(stack) > 1) return;
    symbolize_queue(example);
    symbolize_queued();
    const size_t first = symbolize_same_site(stack, example) ? 1 : 0;
    if (lines_in(example) <= first) return;
    put_caller(writing.shown.list[first], "for example, called from here");
    put_callers(first + 1);
}

void report_leak(const struct leak_part *parts, size_t count, const char *remark, const char *note)
{
    char words[LONGEST_WORDS / 2];
    struct text text = {words, sizeof words, 0};
    (void)begin_report();
    const struct leak_part *next = parts, total = add_up_parts(&next, parts + count, 0);
    size_t branch = MOST_LOCATIONS; /* the first line at which two stacks differ */
    for (size_t i = 1; i < count; i++) {
        const uint32_t a = parts[i - 1].stack, b = parts[i].stack;
        const size_t shared = symbolize_shared_lines(a, b);
        if (shared < branch && shared < lines_in(a) && shared < lines_in(b)) branch = shared;
    }
    text_format(&text, "leak of %zu byte{s} in %zu block{s}%s", total.bytes, total.blocks, remark);
    put_headline(total.stack, words);
    if (writing.shown.count > branch) writing.shown.count = branch;
    put_callers(1);
    if (branch < MOST_LOCATIONS) put_leak_callers(parts, parts + count, branch);
    put_example_callers(total.stack);
    if (stack_table_at(total.stack)->depth <= 1 && stack_table_is_full())
        put_plain_note(total.stack,
                       "its callers were not recorded: the table of call stacks has reached "
                       "its limit of 256 MiB; a smaller stack=N needs less");
    put_plain_note(total.stack, note);
    end_report();
}

/* ---- Other reports ---- */

void report_crash(uint32_t stack, const char *words, const char *note)
{
    static const struct fault no_notes;
    print_fault(&no_notes, stack, words, note);
}

void report_unchecked(const char *format, ...)
{
    struct text *text = begin_report();
    va_list list;
    va_start(list, format);
    text_put(text, "mymalloc-run: ");
    text_format_list(text, format, list);
    text_put(text, "\n");
    va_end(list);
    end_report();
}

const char *report_first_line(uint32_t stack)
{
    LOCK();
    symbolize_queue(stack);
    symbolize_queued();
    symbolize_list(stack, &writing.shown);
    const char *line = writing.shown.list[0]->text;
    UNLOCK();
    return line;
}
