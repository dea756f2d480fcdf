/* sigaction and its relatives, and the runner's signal handler. */
#include "lifecycle.h"

#include "../alloc/alloc.h"
#include "../os/cpu.h"
#include "../os/elf.h"
#include "../os/os.h"
#include "../report/report.h"
#include "../stack/stack.h"

#include "../../src/report/report.h"
#include "../../src/report/text.h"

#include <errno.h>
#include <setjmp.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { SIGNAL_STACK_SIZE = 256 * 1024, DELAY_NANOSECONDS = 200000 };

static const int watched_signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGINT, SIGTERM};

static struct {
    signals_handler *handler;
    pid_t process;
    bool has_timer;
    int timer;
    struct sigaction wanted[SIGTERM + 1]; /* by the program, where ours stands in */
} signals;

/* glibc's own name for sigaction. */
int system_sigaction(int number, const struct sigaction *action,
                     struct sigaction *before) __asm__("__sigaction");

bool signals_is_request(int number) { return number == SIGINT || number == SIGTERM; }
bool signals_is_own_process(void) { return getpid() == signals.process; }

void signals_after_fork(void)
{
    if (signals.handler != NULL) signals.process = getpid();
    signals.has_timer = false;
}

/* ---- Dispositions ---- */

static bool is_watched(int number)
{
    for (size_t i = 0; i < sizeof watched_signals / sizeof *watched_signals; i++)
        if (watched_signals[i] == number) return signals.handler != NULL;
    return false;
}

/* The first process of a container ignores a request that it has no handler for. */
static bool needs_stand_in(int number, const struct sigaction *action)
{
    if (action->sa_handler == SIG_DFL) return !signals_is_request(number) || signals.process != 1;
    return number == SIGSEGV && action->sa_handler != SIG_IGN &&
           action->sa_sigaction != signals.handler;
}

/* The program's handler must run on the stack and with the mask that it asked for. A crash may be
 * for want of stack. */
static struct sigaction stand_in_for(int number, struct sigaction action)
{
    if (action.sa_handler == SIG_DFL) {
        action.sa_flags = SA_RESTART | (signals_is_request(number) ? 0 : SA_ONSTACK);
        (void)sigfillset(&action.sa_mask);
    }
    action.sa_flags = (action.sa_flags & (SA_RESTART | SA_ONSTACK | SA_NODEFER)) | SA_SIGINFO;
    action.sa_sigaction = signals.handler;
    return action;
}

static int set_action(int number, const struct sigaction *action, struct sigaction *before)
{
    if (!is_watched(number)) return system_sigaction(number, action, before);
    const struct sigaction wanted_before = signals.wanted[number];
    struct sigaction stand_in;
    if (action != NULL && needs_stand_in(number, action) && signals_is_own_process()) {
        signals.wanted[number] = *action;
        stand_in = stand_in_for(number, *action);
        action = &stand_in;
    }
    const int result = system_sigaction(number, action, before);
    if (result == 0 && before != NULL && before->sa_sigaction == signals.handler)
        *before = wanted_before;
    return result;
}

/* For a disposition that was set by some other way than set_action. */
static void adopt_action(int number)
{
    struct sigaction action;
    if (system_sigaction(number, NULL, &action) == 0 && needs_stand_in(number, &action))
        (void)set_action(number, &action, NULL);
}

EXPORT(int, sigaction, (int number, const struct sigaction *action, struct sigaction *before))
{
    return set_action(number, action, before);
}

/* The older functions differ in their flags, and glibc's own know how. */
enum older_function { SIGNAL, SYSV_SIGNAL, SIGSET, THREAD_MASK, OLDER_FUNCTIONS };

static symbols_function *older_function(enum older_function which)
{
    static const char *const names[] = {"signal", "sysv_signal", "sigset", "sigprocmask"};
    static symbols_function *found[OLDER_FUNCTIONS];
    return symbols_next(names[which], &found[which]);
}

static sighandler_t set_handler(enum older_function which, int number, sighandler_t handler)
{
    sighandler_t (*set)(int, sighandler_t) =
        (sighandler_t(*)(int, sighandler_t))older_function(which);
    if (!is_watched(number)) return set(number, handler);
    const sighandler_t wanted_before = signals.wanted[number].sa_handler;
    const struct sigaction before = {.sa_handler = set(number, handler)};
    adopt_action(number);
    return before.sa_sigaction == signals.handler ? wanted_before : before.sa_handler;
}

#define EXPORT_SETTER(name, which)                                 \
    EXPORT(sighandler_t, name, (int number, sighandler_t handler)) \
    {                                                              \
        return set_handler(which, number, handler);                \
    }
EXPORT_SETTER(signal, SIGNAL)
EXPORT_SETTER(bsd_signal, SIGNAL)
EXPORT_SETTER(ssignal, SIGNAL)
EXPORT_SETTER(sysv_signal, SYSV_SIGNAL)
EXPORT_SETTER(__sysv_signal, SYSV_SIGNAL)
EXPORT_SETTER(sigset, SIGSET)

/* ---- Masks ----
 *
 * A fault in a thread that has blocked SIGSEGV kills the process without a word. Many threads block
 * every signal, meaning those from outside. So in that case SIGSEGV only seems to be blocked.
 */

static __thread bool seems_to_block_faults;

static int system_sigmask(int how, const sigset_t *set, sigset_t *before)
{
    return ((int (*)(int, const sigset_t *, sigset_t *))older_function(THREAD_MASK))(how, set,
                                                                                     before);
}

static bool is_every_signal(const sigset_t *set)
{
    return sigismember(set, SIGSEGV) == 1 && sigismember(set, SIGURG) == 1;
}

static int set_mask(int how, const sigset_t *set, sigset_t *before)
{
    const bool seemed_to = seems_to_block_faults;
    sigset_t spared;
    if (set != NULL && signals.handler != NULL && (how == SIG_SETMASK || sigismember(set, SIGSEGV)))
        seems_to_block_faults = how != SIG_UNBLOCK && is_every_signal(set);
    if (set != NULL && seems_to_block_faults) {
        spared = *set;
        (void)sigdelset(&spared, SIGSEGV);
        set = &spared;
    }
    const int result = system_sigmask(how, set, before);
    if (result == 0 && before != NULL && seemed_to) (void)sigaddset(before, SIGSEGV);
    return result;
}

EXPORT(int, sigprocmask, (int how, const sigset_t *set, sigset_t *before))
{
    return set_mask(how, set, before);
}

EXPORT(int, pthread_sigmask, (int how, const sigset_t *set, sigset_t *before))
{
    const int saved = errno;
    const int error = set_mask(how, set, before) == 0 ? 0 : errno;
    errno = saved;
    return error;
}

void signals_unblock(int number)
{
    sigset_t set;
    (void)sigemptyset(&set);
    (void)sigaddset(&set, number);
    (void)system_sigmask(SIG_UNBLOCK, &set, NULL);
}

/* ---- Our handler ---- */

void signals_start(signals_handler *handler)
{
    static char stack[SIGNAL_STACK_SIZE];
    const stack_t ours = {.ss_sp = stack, .ss_size = sizeof stack};
    stack_t before;
    if (sigaltstack(&ours, &before) == 0 && (before.ss_flags & SS_DISABLE) == 0)
        (void)sigaltstack(&before, NULL);

    /* A handler may call these, and must not wait for the loader. */
    for (int which = 0; which < OLDER_FUNCTIONS; which++)
        older_function((enum older_function)which);
    signals.process = getpid();
    signals.handler = handler;
    for (size_t i = 0; i < sizeof watched_signals / sizeof *watched_signals; i++)
        adopt_action(watched_signals[i]);
}

bool signals_pass_on(int number, siginfo_t *info, void *context)
{
    const struct sigaction action = signals.wanted[number];
    if (action.sa_handler == SIG_DFL) return false;
    if (((unsigned)action.sa_flags & SA_RESETHAND) != 0) {
        struct sigaction reset = action;
        reset.sa_handler = SIG_DFL;
        (void)set_action(number, &reset, NULL);
    }
    if ((action.sa_flags & SA_SIGINFO) != 0)
        action.sa_sigaction(number, info, context);
    else
        action.sa_handler(number);
    return true;
}

/* It is blocked for now, so a core file shows the program's own state. */
void signals_die(int number, ucontext_t *context)
{
    const struct sigaction plain = {.sa_handler = SIG_DFL};
    sigset_t all;
    (void)sigfillset(&all);
    (void)system_sigmask(SIG_BLOCK, &all, NULL);
    (void)system_sigaction(number, &plain, NULL);
    (void)sigdelset(&context->uc_sigmask, number);
    (void)raise(number);
}

bool signals_put_off(int number)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = number};
    const struct itimerspec delay = {.it_value = {0, DELAY_NANOSECONDS}};
    if (!signals.has_timer)
        signals.has_timer = syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &signals.timer) == 0;
    return signals.has_timer && syscall(SYS_timer_settime, signals.timer, 0, &delay, NULL) == 0;
}

enum { NEAR_THE_STACK = 64 * 1024 };

/* ---- Where it happened ---- */

static __thread sigjmp_buf *out_of_unwinder;

/* The unwinder trusts the stack, which the program may have written over. */
static uint32_t find_signal_stack(const ucontext_t *context)
{
    sigjmp_buf escape;
    volatile uint32_t stack = 0;
    if (sigsetjmp(escape, 1) == 0) {
        out_of_unwinder = &escape;
        signals_unblock(SIGSEGV);
        stack = unwind_signal(context);
    }
    out_of_unwinder = NULL;
    return stack;
}

/* ---- Guards ---- */

/* Where the processor doesn't say, an access is taken for a read, and for a write if it faults again. */
static enum protection protection_wanted(enum access access, uintptr_t address)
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
    const bool can_go_on = guarded_admit(address, protection_wanted(access, address), &error);
    if (error.kind != REPORT_NOTHING) report_error(&error, find_signal_stack(context));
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
    const uintptr_t stack = cpu_interrupted_stack(context), address = (uintptr_t)info->si_addr;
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
    exit_on_crash(number, context, find_signal_stack(context), words);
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
        exit_on_signal(number, context);
    else
        end_by_crash(number, info, context);
    errno = saved;
}

void signal_handler_install(void) { signals_start(on_signal); }
