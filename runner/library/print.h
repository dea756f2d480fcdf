/* Prints the heap's reports with real places. The heap knows a place only as a stack's number. */
#ifndef MYMALLOC_RUN_PRINT_H
#define MYMALLOC_RUN_PRINT_H

#include "../../src/report/report.h"
#include "names.h"

/* The first request needs this before the heap has read the options. */
static inline unsigned stack_depth(void)
{
    if (UNLIKELY(options.stack == 0)) start_once();
    return (unsigned)options.stack;
}

static inline void start_callers(void)
{
    if (UNLIKELY(options.stack == 0)) callers_start(stack_depth(), false);
}

/* Says which process this is, if there are several. */
static void put_process(struct text *text, const char *before, const char *after)
{
    if (!process_is_one_of_several()) return;
    put(text, before);
    put(text, program_invocation_short_name);
    put(text, ", process ");
    put_number(text, (uintptr_t)getpid(), 10);
    put(text, after);
}

/* A check that could not be made counts against exitcode=, so that it doesn't pass for success. */
static void report_unchecked(const char *what, const char *why)
{
    char buffer[512];
    struct text text = {buffer, sizeof buffer, 0};
    put(&text, "mymalloc-run: ");
    put(&text, what);
    put(&text, why);
    put_process(&text, " (in ", ")");
    put(&text, "\n");
    write_report_text(buffer);
    (void)raise_flag(&was_at_fault);
}

/* ---- Reports ---- */

/* One of the places in a report, and the words that end its line. */
struct mention {
    const char **file;
    int *line;
    const char *ending;
    struct places places;
};

enum { MENTIONS = 4 };

/* Too large for a small thread's stack. */
struct draft {
    struct mention mentions[MENTIONS];
    char plain[4 * LONGEST_REPORT], full[64 * LONGEST_REPORT];
};

static void name_mentions(struct mention *mentions)
{
    LOCK();
    for (struct mention *each = mentions; each < mentions + MENTIONS; each++)
        if (*each->file != NULL) ask_for_names((uint32_t)*each->line);
    find_names();
    for (struct mention *each = mentions; each < mentions + MENTIONS; each++) {
        if (*each->file == NULL) continue;
        list_places((uint32_t)*each->line, stack_depth(), &each->places);
        *each->file = each->places.names[0];
        *each->line = 0;
    }
    UNLOCK();
}

static bool ends_with(const char *line, const char *ending)
{
    const size_t length = strlen(line);
    return length >= strlen(ending) && strcmp(line + length - strlen(ending), ending) == 0;
}

static void put_callers(struct text *text, const struct places *places)
{
    for (size_t i = 1; i < places->count; i++)
        put_place(text, places->names[i], 0, "note: called from here\n");
}

/* Copies the report, with the process after its first line and the callers after each place. The
 * mentions are in the order of their lines. */
static void put_with_callers(struct text *text, char *plain, const struct mention *mentions)
{
    const struct mention *next = mentions;
    for (char *line = plain, *end = NULL; (end = strchr(line, '\n')) != NULL; line = end + 1) {
        *end = '\0';
        put(text, line);
        if (line == plain) put_process(text, " (in ", ")");
        put(text, "\n");
        while (line != plain && next < mentions + MENTIONS && *next->file == NULL) next++;
        if (next < mentions + MENTIONS && ends_with(line, next->ending))
            put_callers(text, &next++->places);
    }
}

static void print_with_places(const struct mymalloc_error *original, size_t count)
{
    struct mymalloc_error error = *original;
    struct draft *draft = memory_map(sizeof *draft);
    if (draft == NULL) {
        print_report(original, count);
        return;
    }
    const struct system_state saved = system_save_state();
    struct mention *mentions = draft->mentions;
    mentions[0] = (struct mention){&error.file, &error.line, "", {0}};
    mentions[1] = (struct mention){&error.origin_file, &error.origin_line, "allocated here", {0}};
    mentions[2] = (struct mention){&error.freed_file, &error.freed_line, "freed here", {0}};
    mentions[3] = (struct mention){&error.next_file, &error.next_line, "allocated here", {0}};
    name_mentions(mentions);

    struct text plain = {draft->plain, sizeof draft->plain, 0};
    struct text full = {draft->full, sizeof draft->full, 0};
    if (count == 0)
        put_report(&plain, &error);
    else
        put_repeats(&plain, &error, count);
    put_with_callers(&full, draft->plain, mentions);
    write_report_text(draft->full);
    (void)munmap(draft, sizeof *draft);
    system_restore_state(saved);
}

/* ---- The map ---- */

/* As mymalloc_walk, with a name for each block's file. All are found at the start of a walk. */
static int walk_with_names(struct mymalloc_block *block)
{
    LOCK();
    if (block->address == NULL) {
        for (struct mymalloc_block each = {0}; mymalloc_walk(&each);)
            if (each.file != NULL) ask_for_names((uint32_t)each.line);
        find_names();
    }
    const int more = mymalloc_walk(block);
    if (more && block->file != NULL) {
        struct places places;
        list_places((uint32_t)block->line, 1, &places);
        block->file = places.names[0];
        block->line = 0;
    }
    UNLOCK();
    return more;
}

#endif
