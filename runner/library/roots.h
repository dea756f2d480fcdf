/* Marks every block that the program can still reach.
 *
 * The roots are the threads' registers and all memory that the process has written: globals,
 * stacks, thread-local variables, and what it has mapped for itself. Left out are the heap, our own
 * tables, and the dead parts of stacks, where old pointers linger.
 */
#ifndef MYMALLOC_RUN_ROOTS_H
#define MYMALLOC_RUN_ROOTS_H

#include "callers.h"
#include "process.h"
#include "threads.h"

#include <sys/prctl.h>

/* ---- The thread that is exiting ---- */

enum { PRESERVED_COUNT = sizeof preserved_registers / sizeof *preserved_registers };

/* The frames of exit, and ours, lie over those of functions that have returned, and their unused
 * words still hold those functions' pointers. So the stack is taken as it was at the call of exit. */
static struct {
    struct thread thread;
    uintptr_t registers[PRESERVED_COUNT];
    struct range library; /* this one */
} exiting;

static _Unwind_Reason_Code find_call_of_exit(struct _Unwind_Context *context, void *unused)
{
    const uintptr_t address = _Unwind_GetIP(context);
    (void)unused;
    if (address == 0) return _URC_END_OF_STACK;
    exiting.thread.stack_in_use = _Unwind_GetCFA(context);
    for (size_t i = 0; i < PRESERVED_COUNT; i++)
        exiting.registers[i] = _Unwind_GetGR(context, preserved_registers[i]);
    return binaries_at(address - 1)->is_runtime ? _URC_NO_REASON : _URC_END_OF_STACK;
}

/* Asks the loader, so it must come before the heap's lock is taken. */
static void note_exiting_thread(void)
{
    exiting.thread.id = (pid_t)syscall(SYS_gettid);
    exiting.library = binaries_at((uintptr_t)&exiting)->range;
    if (!KNOWN_MACHINE) return;
    exiting.thread.control_block = (uintptr_t)pthread_self();
    (void)_Unwind_Backtrace(find_call_of_exit, NULL);
}

/* ---- Memory ---- */

/* The lowest address of a stack that matters. glibc keeps the stacks of finished threads for reuse,
 * and all that matters in those is the table of thread-local variables. */
static uintptr_t live_part_of_stack(struct range stack, bool is_main)
{
    for (const struct thread *thread = threads; thread < threads + thread_count; thread++) {
        const bool owns = range_contains(stack, thread->control_block);
        if ((owns || is_main) && range_contains(stack, thread->stack_in_use))
            return thread->stack_in_use;
        if (owns) return stack.start; /* it is on another stack just now */
    }
    for (uintptr_t at = stack.end - (uintptr_t)getpagesize(); !is_main && at < stack.end;
         at += CONTROL_BLOCK_ALIGN) {
        if (!is_control_block(at, exiting.thread.control_block)) continue;
        const uintptr_t table = at + THREAD_LOCALS_WORD * sizeof at;
        mark_words((struct range){table, table + sizeof table});
        return stack.end;
    }
    return stack.start;
}

/* The kernel joins neighbouring mappings, so ours may be any part of one. */
static void mark_unless_ours(struct range range, bool shared)
{
    const struct range ours[] = {heap_and_tables(), marks.scratch, exiting.library};
    while (range.start < range.end) {
        struct range next = {range.end, range.end};
        for (size_t i = 0; i < sizeof ours / sizeof *ours; i++)
            if (ours[i].end > range.start && ours[i].start < next.start) next = ours[i];
        pages_visit_written((struct range){range.start, next.start}, shared, mark_words);
        range.start = next.end;
    }
}

static bool may_hold_pointers(const struct mapping *mapping)
{
    if (!mapping->readable || strncmp(mapping->name, "[v", 2) == 0) return false; /* the kernel's */
    if (mapping->shared) return strncmp(mapping->name, "/dev/zero", 9) == 0;      /* anonymous */
    return mapping->writable || page_map >= 0;
}

static bool mark_from_memory(void)
{
    static struct system_reader reader;
    if (!mappings_open(&reader)) return false;
    page_map = system_open("/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC);
    uintptr_t guard_end = 0; /* a thread's stack lies just above a guard page */
    for (struct mapping mapping; mappings_next(&reader, &mapping);) {
        struct range range = mapping.range;
        const bool is_main = strcmp(mapping.name, "[stack]") == 0;
        const bool is_anonymous = *mapping.name == '\0' || strncmp(mapping.name, "[anon:", 6) == 0;
        if (!mapping.readable) {
            guard_end = range.end;
            forbid_reading(range);
        } else if (is_main || (range.start == guard_end && is_anonymous)) {
            range.start = live_part_of_stack(range, is_main);
        }
        if (may_hold_pointers(&mapping)) mark_unless_ours(range, mapping.shared);
    }
    follow_marks();
    system_close(reader.file);
    if (page_map >= 0) system_close(page_map);
    return true;
}

static int stop_threads_and_mark(void *list)
{
    return stop_threads(*(int *)list) && mark_from_memory() ? 0 : 1;
}

#define NO_SPARE_MEMORY "the system has no memory to spare"

/* Returns why it can't be done, or NULL. The heap's lock is held. */
static const char *mark_reachable_blocks(void)
{
    if (!start_marking()) return NO_SPARE_MEMORY;
    threads[thread_count++] = exiting.thread;
    mark_words((struct range){(uintptr_t)exiting.registers,
                              (uintptr_t)(exiting.registers + PRESERVED_COUNT)});

    static char stack[SYSTEM_HELPER_STACK] ALIGNED(16);
    const char *problem = "/proc can't be read";
    int list = system_open("/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (list < 0) return problem;
    if (for_new_threads(list, has_ended)) {
        if (mark_from_memory()) problem = NULL;
    } else {
        (void)prctl(PR_SET_PTRACER, (unsigned long)getpid(), 0UL, 0UL, 0UL); /* and our children */
        problem = process_run_unseen(stop_threads_and_mark, &list, stack)
                      ? NULL
                      : "other threads are running, and ptrace can't stop them";
    }
    system_close(list);
    return problem;
}

#endif
