#include "traps.h"

#include "../../src/report/report.h"
#include "../../src/report/text.h"
#include "callers.h"
#include "context.h"
#include "endings.h"
#include "machine.h"
#include "paged.h"
#include "signals.h"
#include "tell.h"

#include <errno.h>
#include <setjmp.h>
#include <unistd.h>

enum { NEAR_THE_STACK = 64 * 1024 };

/* ---- Where it happened ---- */

static __thread sigjmp_buf *out_of_unwinder;

/* The unwinder trusts the stack, which the program may have written over. */
static uint32_t find_trapped_stack(const ucontext_t *context)
{
    sigjmp_buf escape;
    volatile uint32_t stack = 0;
    if (sigsetjmp(escape, 1) == 0) {
        out_of_unwinder = &escape;
        signals_unblock(SIGSEGV);
        stack = callers_at_signal(context);
    }
    out_of_unwinder = NULL;
    return stack;
}

/* ---- Guards ---- */

/* Where the processor doesn't say, an access is taken for a read, and for a write if it faults again. */
static enum openness openness_wanted(enum access access, uintptr_t address)
{
    static __thread uintptr_t last_read;
    if (access != ACCESS_UNKNOWN) return access == ACCESS_WRITE ? WRITABLE : READABLE;
    if (last_read == ~address) return WRITABLE;
    last_read = ~address; /* inverted, so that it hides no leak */
    return READABLE;
}

/* Reports the access if it met a guard. True if the program can go on. */
static bool pass_guard(uintptr_t address, const ucontext_t *context)
{
    const enum access access = context_access(context);
    struct mymalloc_error error = {.kind = REPORT_NOTHING};
    if (access == ACCESS_JUMP) return false;
    const bool can_go_on = paged_admit(address, openness_wanted(access, address), &error);
    if (error.kind != REPORT_NOTHING) tell_error(&error, find_trapped_stack(context));
    return can_go_on;
}

/* ---- Crashes ---- */

static const char *name_of_crash(int number)
{
    switch (number) {
    case SIGSEGV:
        return "SIGSEGV";
    case SIGBUS:
        return "SIGBUS";
    case SIGILL:
        return "SIGILL, an illegal instruction";
    case SIGFPE:
        return "SIGFPE, an error of arithmetic";
    default:
        return "SIGABRT, from abort or a failed assertion";
    }
}

static void put_bad_access(struct text *text, const siginfo_t *info, const ucontext_t *context)
{
    static const char *const accesses[] = {[ACCESS_UNKNOWN] = ", from an access at ",
                                           [ACCESS_READ] = ", from a read at ",
                                           [ACCESS_WRITE] = ", from a write at ",
                                           [ACCESS_JUMP] = ", from a jump to "};
    if (info->si_code == SI_KERNEL) { /* it gives no address */
        text_put(text, ", probably from a wild pointer");
        return;
    }
    const uintptr_t stack = machine_interrupted_stack(context), address = (uintptr_t)info->si_addr;
    text_put(text, accesses[context_access(context)]);
    text_put_address(text, info->si_addr);
    if (stack != 0 && address + (uintptr_t)getpagesize() - stack < NEAR_THE_STACK)
        text_put(text, "; perhaps the stack is full");
}

static void end_by_crash(int number, const siginfo_t *info, ucontext_t *context)
{
    char words[128];
    struct text text = {words, sizeof words, 0};
    text_put(&text, "crash: ");
    text_put(&text, name_of_crash(number));
    if ((number == SIGSEGV || number == SIGBUS) && info->si_code > 0)
        put_bad_access(&text, info, context);
    endings_crash(number, context, find_trapped_stack(context), words);
}

/* ---- The handler ---- */

static void on_signal(int number, siginfo_t *info, void *context)
{
    const int saved = errno;
    const bool is_fault = number == SIGSEGV && info->si_code > 0; /* and not sent by kill */
    if (is_fault && out_of_unwinder != NULL) siglongjmp(*out_of_unwinder, 1);
    const bool is_passed =
        is_fault && info->si_code == SEGV_ACCERR && pass_guard((uintptr_t)info->si_addr, context);
    errno = saved;
    if (is_passed || signals_pass_on(number, info, context)) return;

    if (signals_is_request(number))
        endings_stop(number, context);
    else
        end_by_crash(number, info, context);
    errno = saved;
}

void traps_start(void) { signals_start(on_signal); }
