/* The runner's signal handler. A bad read or write that meets a guard page is reported here, and the
 * program goes on. Any other signal goes to the program's own handler, or else ends the process.
 *
 * It is note_access in ../alloc/guard_pages.c, under guarded_admit, that describes the fault as
 * MYMALLOC_BAD_READ or MYMALLOC_BAD_WRITE.
 */
#include "intercept.h"

#include "../alloc/alloc.h"
#include "../os/cpu.h"
#include "../os/thread.h"
#include "../report/report.h"
#include "../stack/stack.h"

#include "../../src/tool.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

struct caught_signal {
    int number;
    const siginfo_t *info;
    ucontext_t *context;
    struct fault fault;
};

/* ---- Guard pages ---- */

/* Where the processor doesn't say, an access is taken for a read, and for a write if it faults again. */
static enum protection protection_wanted(enum access access, uintptr_t address)
{
    static __thread uintptr_t last_read;
    if (access != ACCESS_UNKNOWN) return access == ACCESS_WRITE ? WRITABLE : READABLE;
    if (last_read == ~address) return WRITABLE;
    last_read = ~address; /* inverted, so that it hides no leak */
    return READABLE;
}

static void report_bad_access(void *data)
{
    struct caught_signal *caught = data;
    report_at(&caught->fault, unwind_signal(caught->context));
}

/* Reports an access that met a guard page, and opens the page. True if the program can go on. */
static bool pass_guard_page(struct caught_signal *caught)
{
    if (caught->number != SIGSEGV || caught->info->si_code <= 0) return false;
    const uintptr_t address = (uintptr_t)caught->info->si_addr;
    const enum access access = cpu_access(caught->context);
    if (access == ACCESS_JUMP) return false;
    const bool is_open = guarded_admit(address, protection_wanted(access, address), &caught->fault);
    if (caught->fault.error.kind != REPORT_NOTHING) call_on_signal_stack(report_bad_access, caught);
    return is_open;
}

/* ---- Crashes ---- */

enum { NEAR_THE_STACK = 64 * 1024, NEAR_THE_JUNK = 64 * 1024 };

/* Whether a signal comes from a bad address, and not from kill. */
static bool is_memory_fault(const struct caught_signal *caught)
{
    return (caught->number == SIGSEGV || caught->number == SIGBUS) && caught->info->si_code > 0;
}

static void put_bad_address(struct text *text, const siginfo_t *info, const ucontext_t *context)
{
    static const char *const accesses[] = {[ACCESS_UNKNOWN] = "an access at",
                                           [ACCESS_READ] = "a read at",
                                           [ACCESS_WRITE] = "a write at",
                                           [ACCESS_JUMP] = "a jump to"};
    if (info->si_code == SI_KERNEL) { /* x86-64 gives no address if no page could have it */
        text_put(text, ", probably from a wild pointer");
        return;
    }
    const uintptr_t stack = cpu_interrupted_stack(context), address = (uintptr_t)info->si_addr;
    text_format(text, ", from %s %p", accesses[cpu_access(context)], info->si_addr);
    if (stack != 0 && address + (uintptr_t)getpagesize() - stack < NEAR_THE_STACK)
        text_put(text, "; perhaps the stack is full");
}

/* Whether an address is a pointer made of a new block's junk, give or take a member or an index. The
 * top byte of 64 bits doesn't count, since aarch64 ignores it. */
static bool is_near_junk(uintptr_t address)
{
    return ((address - JUNK_POINTER + NEAR_THE_JUNK) & (uintptr_t)(UINT64_MAX >> 8)) <
           2 * NEAR_THE_JUNK;
}

/* Where the kernel gives no address, the pointer is still in a register. */
static bool is_from_junk(const siginfo_t *info, const ucontext_t *context)
{
    if (info->si_code != SI_KERNEL) return is_near_junk((uintptr_t)info->si_addr);
    uintptr_t registers[sizeof context->uc_mcontext / sizeof(uintptr_t)];
    memcpy(registers, &context->uc_mcontext, sizeof registers);
    for (size_t i = 0; i < sizeof registers / sizeof *registers; i++)
        if (is_near_junk(registers[i])) return true;
    return false;
}

static void end_by_signal(void *data)
{
    const struct caught_signal *caught = data;
    if (signals_is_request(caught->number)) {
        exit_on_request(caught->number, caught->context);
        return;
    }
    char words[128];
    struct text text = {words, sizeof words, 0};
    text_format(&text, "crash: %s", signals_describe(caught->number));
    const char *note = NULL;
    if (is_memory_fault(caught)) {
        put_bad_address(&text, caught->info, caught->context);
        if (is_from_junk(caught->info, caught->context))
            note = "the pointer was never set: it holds the junk that a new block starts with";
    }
    exit_on_crash(caught->number, caught->context, words, note);
}

/* ---- The handler. It may be on a small stack of the program's, so it does little there. ---- */

void handle_signal(int number, siginfo_t *info, void *context)
{
    const int saved = errno;
    struct caught_signal caught = {number, info, context, {.error.kind = REPORT_NOTHING}};
    if (is_memory_fault(&caught)) unwind_escape();
    const bool can_go_on = pass_guard_page(&caught);
    errno = saved;
    if (can_go_on || signals_pass_on(number, info, context)) return;
    call_on_signal_stack(end_by_signal, &caught);
    errno = saved;
}
