#include "stacks.h"

#include "marks.h"
#include "memory.h"
#include "pointers.h"
#include "threads.h"

#include <pthread.h>
#include <unistd.h>

/* glibc's struct pthread changes from release to release, but has always had these, in this order:
 *
 *     specific_1stblock    64 words, for pthread_setspecific
 *     specific[0]          the anchor: it points to those
 *     ...                  some 50 words
 *     stackblock, stackblock_size, guardsize
 */
enum { FIRST_BLOCK_WORDS = 64, MOST_WORDS_TO_STACK = 128, MOST_WORDS_TO_ANCHOR = 512 };

static struct dead_part {
    struct dead_part *next;
    struct range range;
} * dead_parts;

static void note_dead_part(uintptr_t start, uintptr_t end)
{
    struct dead_part *part = memory_keep(sizeof *part);
    if (part == NULL) return;
    *part = (struct dead_part){dead_parts, {start, end}};
    dead_parts = part;
}

struct range stacks_next_dead(uintptr_t from)
{
    struct range lowest = {0, 0};
    for (const struct dead_part *part = dead_parts; part != NULL; part = part->next)
        if (part->range.end > from) lowest = range_lower(lowest, part->range);
    return lowest;
}

void stacks_note_main(struct range mapping)
{
    uintptr_t lowest = mapping.end;
    for (const struct thread *thread = threads_first(); thread != NULL; thread = thread->next)
        if (range_contains(mapping, thread->stack_in_use) && thread->stack_in_use < lowest)
            lowest = thread->stack_in_use;
    if (lowest != mapping.end) note_dead_part(mapping.start, lowest);
}

/* Moves on to just after the next anchor, and returns its address; or 0 if there is none. */
static uintptr_t next_anchor(struct range *words)
{
    for (uintptr_t word = 0; pointers_next(words, &word);) {
        const uintptr_t address = words->start - sizeof word;
        if (word == address - FIRST_BLOCK_WORDS * sizeof word) return address;
    }
    return 0;
}

/* All zero unless glibc made the stack. One that the program gave it has no guard, and once the
 * thread has finished, may have been put to another use. */
static struct range stack_of_record(uintptr_t anchor)
{
    const uintptr_t page = (uintptr_t)getpagesize(), *words = range_words(anchor);
    for (size_t i = 1; i < MOST_WORDS_TO_STACK && system_can_read((uintptr_t)&words[i + 2]); i++) {
        const struct range stack = {words[i], words[i] + words[i + 1]};
        const uintptr_t guard = words[i + 2];
        const bool is_in_pages = stack.start % page == 0 && guard % page == 0;
        const bool has_guard = guard != 0 && stack.start + guard < anchor;
        if (stack.start != 0 && is_in_pages && has_guard && range_contains(stack, anchor) &&
            stack.start < stack.end && !system_can_read(stack.start))
            return stack;
    }
    return (struct range){0, 0};
}

/* The table of thread-local variables is a block, which glibc keeps along with the stack. The way
 * to it from the anchor is the same in every thread. */
static void note_finished_thread(struct range stack, uintptr_t anchor)
{
    const uintptr_t own = (uintptr_t)pthread_self();
    struct range own_record = {own, own + MOST_WORDS_TO_ANCHOR * sizeof own};
    const uintptr_t word = anchor + (threads_first()->locals_word - next_anchor(&own_record));
    if (!range_contains(stack, word) || !system_can_read(word)) return;
    marks_from((struct range){word, word + sizeof word});
    note_dead_part(stack.start, stack.end);
}

static void note_stack(struct range stack, uintptr_t anchor)
{
    for (const struct thread *thread = threads_first(); thread != NULL; thread = thread->next) {
        if (thread->locals_word == 0) return; /* it could be this one's */
        if (!range_contains(stack, thread->locals_word)) continue;
        /* If it is on another stack just now, any of this one may be live. */
        if (range_contains(stack, thread->stack_in_use))
            note_dead_part(stack.start, thread->stack_in_use);
        return;
    }
    note_finished_thread(stack, anchor);
}

void stacks_note_within(struct range words)
{
    for (uintptr_t anchor = next_anchor(&words); anchor != 0; anchor = next_anchor(&words)) {
        const struct range stack = stack_of_record(anchor);
        if (stack.end != 0) note_stack(stack, anchor);
    }
}
