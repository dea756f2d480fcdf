/* The roots of the leak search: the threads' registers, and all memory that the process has written.
 * That is its globals, stacks and thread-local variables, and what it has mapped for itself. Left
 * out are the heaps, the runner's own tables, and the dead parts of stacks. */
#include "leaks.h"

#include "../alloc/alloc.h"
#include "../os/cpu.h"
#include "../os/thread.h"
#include "../stack/stack.h"

/* ---- The thread that is ending the process ---- */

static struct {
    const ucontext_t *interrupted;
    uintptr_t stack_pointer, registers[CPU_MOST_PRESERVED];
    struct range library; /* the runner's own code and data */
} last_thread;

/* The frames of exit, and ours, lie over those of functions that have returned, and their unused
 * words still hold those functions' pointers. So the stack is taken as it was at the call of exit. */
static _Unwind_Reason_Code find_call_of_exit(struct _Unwind_Context *context, void *unused)
{
    int interrupted = 0;
    const uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    (void)unused;
    if (address == 0 || interrupted) return _URC_END_OF_STACK;
    last_thread.stack_pointer = cpu_preserved_registers(context, last_thread.registers);
    return module_at(address - 1)->is_runtime ? _URC_NO_REASON : _URC_END_OF_STACK;
}

void roots_note_ending(const ucontext_t *interrupted)
{
    last_thread.interrupted = interrupted;
    last_thread.library = module_at((uintptr_t)&last_thread)->range;
    if (interrupted != NULL) {
        last_thread.stack_pointer = cpu_interrupted_stack(interrupted);
        return;
    }
    (void)_Unwind_Backtrace(find_call_of_exit, NULL);
    /* The program's signal stack may be a local array, with live frames below it. */
    if (thread_came_from_handler()) last_thread.stack_pointer = 0;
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

/* ---- The dead parts of stacks, where old pointers linger ----
 *
 * A stack is dead below its stack pointer, and all of a finished thread's is. A stack that is not
 * known counts as live, which can only hide a leak.
 */

static struct dead_part {
    struct dead_part *next;
    struct range range;
} * dead_parts;

static void add_dead_part(uintptr_t start, uintptr_t end)
{
    struct dead_part *part = start < end ? memory_keep(sizeof *part) : NULL;
    if (part == NULL) return;
    *part = (struct dead_part){dead_parts, {start, end}};
    dead_parts = part;
}

/* Returns the lowest stack pointer that is in a stack, or `otherwise` if no thread is on it. */
static uintptr_t lowest_pointer_in(struct range stack, uintptr_t otherwise)
{
    uintptr_t lowest = stack.end;
    for (const struct thread *thread = stopped_threads(); thread != NULL; thread = thread->next)
        if (range_contains(stack, thread->stack_pointer))
            lowest = SMALLER(lowest, thread->stack_pointer);
    return lowest != stack.end ? lowest : otherwise;
}

/* If no thread is on a running thread's stack just now, it may come back to any part of it. */
static void add_running_stack(struct range stack)
{
    if (stack.end != 0) add_dead_part(stack.start, lowest_pointer_in(stack, stack.start));
}

/* A signal stack, or a finished thread's stack, is all dead unless a thread is on it. */
static void add_idle_stack(struct range stack)
{
    if (stack.end != 0) add_dead_part(stack.start, lowest_pointer_in(stack, stack.end));
}

static void add_threads(void)
{
    for (size_t i = 0; i < MOST_THREADS; i++) {
        const struct thread_record *record = thread_record_at(i);
        mark_from(range_of(&record->job.argument, sizeof record->job.argument));
        if (!CPU_IS_KNOWN) continue; /* no stack pointer is known, so all stays live */
        add_running_stack(record->stack);
        add_idle_stack(record->signal_stack);
        const struct finished_thread *finished = thread_take_finished(i);
        if (finished == NULL) continue;
        add_idle_stack(finished->stack);
        /* glibc keeps the DTV, which is a block, along with the stack. */
        mark_from((struct range){finished->dtv_slot, finished->dtv_slot + sizeof(uintptr_t)});
    }
}

/* ---- Mappings ---- */

/* A larger mapping that can't be read is taken for unused address space, which is slow to look at. */
enum { LARGEST_PROTECTED_ROOT = 16 << 20 };

/* Returns the lowest range that is no root and that ends above an address, or all zero. */
static struct range next_left_out(uintptr_t from)
{
    struct range lowest = live_own_range(from);
    if (range_contains(lowest, from)) return lowest;
    if (last_thread.library.end > from) lowest = range_lower(lowest, last_thread.library);
    for (struct range kept = {0, 0}; memory_next_kept(&kept);)
        if (kept.end > from) lowest = range_lower(lowest, kept);
    for (const struct dead_part *part = dead_parts; part != NULL; part = part->next)
        if (part->range.end > from) lowest = range_lower(lowest, part->range);
    return lowest;
}

/* Marks from a private mapping. The kernel joins neighbouring mappings, so any part may be ours. */
static void mark_from_private(struct range range)
{
    while (range.start < range.end) {
        struct range gap = next_left_out(range.start);
        if (gap.end == 0 || gap.start >= range.end) gap = (struct range){range.end, range.end};
        if (gap.start > range.start)
            pages_visit_private((struct range){range.start, gap.start}, mark_from);
        range.start = gap.end;
    }
}

/* Whether a shared mapping is memory, and not a file on a disk or a device. */
static bool is_shared_memory(const char *name)
{
    return starts_with(name, "/dev/zero") || starts_with(name, "[anon_shmem:") ||
           starts_with(name, "/memfd:") || starts_with(name, "/SYSV") ||
           starts_with(name, "/dev/shm/");
}

/* A mapping that is not writable now may have been, if the kernel says that its pages are written. */
static bool may_be_written(const struct mapping *mapping)
{
    if (!mapping->readable && range_length(mapping->range) > LARGEST_PROTECTED_ROOT) return false;
    return mapping->writable || pages_are_known();
}

static const char *mark_from_memory(void)
{
    static struct system_reader reader;
    if (!mappings_open(&reader)) return why_proc_is_unreadable();
    add_threads();
    for (struct mapping mapping; mappings_next(&reader, &mapping);) {
        if (starts_with(mapping.name, "[v")) continue; /* the kernel's, such as [vdso] */
        if (starts_with(mapping.name, "[stack]")) add_running_stack(mapping.range);
        if (mapping.shared && mapping.readable && is_shared_memory(mapping.name))
            pages_visit_shared(mapping.range, mark_from);
        if (!mapping.shared && may_be_written(&mapping)) mark_from_private(mapping.range);
    }
    system_close(reader.file);
    mark_reachable();
    return NULL;
}

const char *roots_mark(void)
{
    mark_from_last_thread();
    return stop_the_world(mark_from_memory, last_thread.stack_pointer);
}
