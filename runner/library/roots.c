#include "roots.h"

#include "binaries.h"
#include "live.h"
#include "machine.h"
#include "mappings.h"
#include "marks.h"
#include "memory.h"
#include "pages.h"
#include "stacks.h"
#include "threads.h"

#include <errno.h>
#include <string.h>

/* ---- The thread that is ending the process ---- */

static struct {
    const ucontext_t *interrupted;
    uintptr_t stack_in_use, registers[MACHINE_MOST_PRESERVED];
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
    last_thread.stack_in_use = machine_preserved_registers(context, last_thread.registers);
    return binaries_at(address - 1)->is_runtime ? _URC_NO_REASON : _URC_END_OF_STACK;
}

void roots_note_ending(const ucontext_t *interrupted)
{
    last_thread.interrupted = interrupted;
    last_thread.library = binaries_at((uintptr_t)&last_thread)->range;
    if (interrupted != NULL)
        last_thread.stack_in_use = machine_interrupted_stack(interrupted);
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
    marks_from(range_of(last_thread.registers, sizeof last_thread.registers));
    if (context == NULL) return;
    marks_from(range_of(&context->uc_mcontext, sizeof context->uc_mcontext));
    marks_from(machine_vector_registers(context));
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
    visit_roots(mapping->range, marks_from);
}

static const char *mark_from_memory(void)
{
    static struct system_reader reader;
    if (!mappings_open(&reader))
        return errno == EMFILE ? "too many files are open" : "/proc can't be read";
    for (struct mapping mapping; mappings_next(&reader, &mapping);) {
        if (!mapping.readable || is_named(&mapping, "[v")) continue; /* the kernel's */
        if (mapping.shared && is_shared_memory(&mapping))
            pages_visit_shared(mapping.range, marks_from);
        if (!mapping.shared && (mapping.writable || pages_are_known())) mark_from_private(&mapping);
    }
    system_close(reader.file);
    marks_follow();
    return NULL;
}

const char *roots_mark(void)
{
    mark_from_last_thread();
    return threads_run_alone(mark_from_memory, last_thread.stack_in_use);
}
