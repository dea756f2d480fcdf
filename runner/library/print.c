#include "print.h"

#include "../../src/options/options.h"
#include "../../src/platform/locking.h"
#include "../../src/report/output.h"
#include "../../src/report/repeats.h"
#include "../../src/report/wording.h"
#include "names.h"
#include "process.h"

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

static void put_function(struct text *text, const struct named_place *place)
{
    if (place->file != NULL || place->function == NULL) return;
    text_put(text, ", in ");
    text_put(text, place->function);
}

static void put_callers(struct text *text, const struct names *names)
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
    struct names names = {0};
    if (mention < MENTIONS) {
        names_list(draft.stacks[mention], (size_t)print_options->stack, &names);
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
    names_ask(stack);
    return stand_ins[mention];
}

/* One write, so that the reports of several processes don't mingle. */
static void finish_draft(void)
{
    const struct system_state saved = system_save_state();
    struct text full = {draft.full, sizeof draft.full, 0};
    bool was_mentioned[MENTIONS] = {false};
    names_find();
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
        wording_put_report(&plain, &copy);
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

void print_own(uint32_t stack, const char *words, uint32_t origin)
{
    struct text plain = start_draft();
    put_own_line(&plain, mention_stack(0, stack), ": mymalloc: ", words);
    if (origin != 0) put_own_line(&plain, mention_stack(1, origin), ": note: ", "allocated here");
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
    struct names names;
    LOCK();
    names_ask((uint32_t)block->line);
    names_find();
    names_list((uint32_t)block->line, 1, &names);
    UNLOCK();
    block->file = names.places[0]->text;
    block->line = 0;
}
