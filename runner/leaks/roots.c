/* Finds the roots: registers, stacks, globals and the program's own mappings. */
#include "leaks.h"

#include "../alloc/alloc.h"
#include "../os/cpu.h"
#include "../os/os.h"
#include "../stack/stack.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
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
    mark_from((struct range){word, word + sizeof word});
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

/* ---- The thread that is ending the process ---- */

static struct {
    const ucontext_t *interrupted;
    uintptr_t stack_in_use, registers[CPU_MOST_PRESERVED];
    struct range library; /* this one */
} last_thread;

/* The frames of exit, and ours, lie over those of functions that have returned, and their unused
 * words still hold those functions' pointers. So the stack is taken as it was at the call of exit. */
static _Unwind_Reason_Code find_call_of_exit(struct _Unwind_Context *context, void *unused)
{
    int interrupted = 0;
    const uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    (void)unused;
    if (address == 0 || interrupted) return _URC_END_OF_STACK;
    last_thread.stack_in_use = cpu_preserved_registers(context, last_thread.registers);
    return module_at(address - 1)->is_runtime ? _URC_NO_REASON : _URC_END_OF_STACK;
}

void roots_note_ending(const ucontext_t *interrupted)
{
    last_thread.interrupted = interrupted;
    last_thread.library = module_at((uintptr_t)&last_thread)->range;
    if (interrupted != NULL)
        last_thread.stack_in_use = cpu_interrupted_stack(interrupted);
    else
        (void)_Unwind_Backtrace(find_call_of_exit, NULL);
}

static _Unwind_Reason_Code find_signal_frame(struct _Unwind_Context *context, void *interrupted)
{
    (void)_Unwind_GetIPInfo(context, interrupted);
    return *(int *)interrupted ? _URC_END_OF_STACK : _URC_NO_REASON;
}

bool roots_ending_is_in_handler(void)
{
    int interrupted = last_thread.interrupted != NULL;
    if (!interrupted) (void)_Unwind_Backtrace(find_signal_frame, &interrupted);
    return interrupted;
}

static void mark_from_last_thread(void)
{
    const ucontext_t *context = last_thread.interrupted;
    mark_from(range_of(last_thread.registers, sizeof last_thread.registers));
    if (context == NULL) return;
    mark_from(range_of(&context->uc_mcontext, sizeof context->uc_mcontext));
    mark_from(cpu_vector_registers(context));
}

/* ---- Memory ---- */

/* The lowest range that is no root and that ends above an address; all zero if there is none. */
static struct range next_left_out(uintptr_t from)
{
    struct range lowest = live_own_range(from);
    if (range_contains(lowest, from)) return lowest;
    if (last_thread.library.end > from) lowest = range_lower(lowest, last_thread.library);
    for (struct range kept = {0, 0}; memory_next_kept(&kept);)
        if (kept.end > from) lowest = range_lower(lowest, kept);
    return range_lower(lowest, stacks_next_dead(from));
}

/* The kernel joins neighbouring mappings, so ours may be any part of one. */
static void visit_roots(struct range range, pages_visitor *visit)
{
    while (range.start < range.end) {
        struct range gap = next_left_out(range.start);
        if (gap.end == 0 || gap.start >= range.end) gap = (struct range){range.end, range.end};
        if (gap.start > range.start)
            pages_visit_private((struct range){range.start, gap.start}, visit);
        range.start = gap.end;
    }
}

static bool is_named(const struct mapping *mapping, const char *start)
{
    return strncmp(mapping->name, start, strlen(start)) == 0;
}

/* As opposed to a file on a disk, or a device. */
static bool is_shared_memory(const struct mapping *mapping)
{
    return is_named(mapping, "/dev/zero") || is_named(mapping, "[anon_shmem:") ||
           is_named(mapping, "/memfd:") || is_named(mapping, "/SYSV") ||
           is_named(mapping, "/dev/shm/");
}

static void mark_from_private(const struct mapping *mapping)
{
    if (is_named(mapping, "[stack]")) stacks_note_main(mapping->range);
    if (mapping->name[0] == '\0' || is_named(mapping, "[anon:"))
        visit_roots(mapping->range, stacks_note_within);
    visit_roots(mapping->range, mark_from);
}

static const char *mark_from_memory(void)
{
    static struct system_reader reader;
    if (!mappings_open(&reader))
        return errno == EMFILE ? "too many files are open" : "/proc can't be read";
    for (struct mapping mapping; mappings_next(&reader, &mapping);) {
        if (!mapping.readable || is_named(&mapping, "[v")) continue; /* the kernel's */
        if (mapping.shared && is_shared_memory(&mapping))
            pages_visit_shared(mapping.range, mark_from);
        if (!mapping.shared && (mapping.writable || pages_are_known())) mark_from_private(&mapping);
    }
    system_close(reader.file);
    mark_reachable();
    return NULL;
}

const char *roots_mark(void)
{
    mark_from_last_thread();
    return stop_the_world(mark_from_memory, last_thread.stack_in_use);
}
