/* sigaction, sigprocmask and their relatives.
 *
 * The runner's handler takes the place of the default action of the signals that end a program. For
 * SIGSEGV it takes the place of the program's handler too, since a guard page's fault is not meant
 * for that. A program that asks for a disposition gets the one that it set.
 *
 * A fault while SIGSEGV is blocked kills the process at once, so SIGSEGV is taken out of every mask
 * that the program passes.
 */
#include "intercept.h"

#include "../os/elf.h"
#include "../os/process.h"

#include <errno.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <unistd.h>

/* The signals that the runner watches, with the words for each in a report. */
static const char *const watched_signals[SIGTERM + 1] = {
    [SIGSEGV] = "SIGSEGV",
    [SIGBUS] = "SIGBUS",
    [SIGILL] = "SIGILL, an illegal instruction",
    [SIGFPE] = "SIGFPE, an error of arithmetic",
    [SIGTRAP] = "SIGTRAP, a trap or breakpoint",
    [SIGABRT] = "SIGABRT, from abort or a failed assertion",
    [SIGINT] = "SIGINT",
    [SIGTERM] = "SIGTERM",
};

static signals_handler *our_handler;                   /* NULL in a process that is not checked */
static struct sigaction programs_actions[SIGTERM + 1]; /* where our handler is installed */

int libc_sigaction(int number, const struct sigaction *action,
                   struct sigaction *before) __asm__("__sigaction");

/* ---- Masks ---- */

/* Returns a copy of a mask without SIGSEGV. NULL stays NULL. */
static const sigset_t *copy_without_sigsegv(const sigset_t *mask, sigset_t *copy)
{
    if (mask == NULL || our_handler == NULL) return mask;
    *copy = *mask;
    (void)sigdelset(copy, SIGSEGV);
    return copy;
}

#define WITHOUT_SIGSEGV(mask) copy_without_sigsegv(mask, &(sigset_t){{0}})

EXPORT(int, sigprocmask, (int how, const sigset_t *mask, sigset_t *before))
{
    return LIBC(sigprocmask)(how, how == SIG_UNBLOCK ? mask : WITHOUT_SIGSEGV(mask), before);
}

EXPORT(int, pthread_sigmask, (int how, const sigset_t *mask, sigset_t *before))
{
    const int saved = errno;
    const int error = exported_sigprocmask(how, mask, before) == 0 ? 0 : errno;
    errno = saved;
    return error;
}

/* A handler that interrupts one of the waits below runs with the wait's mask. */

EXPORT(int, sigsuspend, (const sigset_t *mask)) { return LIBC(sigsuspend)(WITHOUT_SIGSEGV(mask)); }

EXPORT(int, pselect,
       (int count, fd_set *reads, fd_set *writes, fd_set *errors, const struct timespec *timeout,
        const sigset_t *mask))
{
    return LIBC(pselect)(count, reads, writes, errors, timeout, WITHOUT_SIGSEGV(mask));
}

EXPORT(int, ppoll,
       (struct pollfd * files, nfds_t count, const struct timespec *timeout, const sigset_t *mask))
{
    return LIBC(ppoll)(files, count, timeout, WITHOUT_SIGSEGV(mask));
}

EXPORT(int, __ppoll_chk,
       (struct pollfd * files, nfds_t count, const struct timespec *timeout, const sigset_t *mask,
        size_t size))
{
    return LIBC(__ppoll_chk)(files, count, timeout, WITHOUT_SIGSEGV(mask), size);
}

EXPORT(int, epoll_pwait,
       (int epoll, struct epoll_event *events, int count, int timeout, const sigset_t *mask))
{
    return LIBC(epoll_pwait)(epoll, events, count, timeout, WITHOUT_SIGSEGV(mask));
}

#if __GLIBC_PREREQ(2, 35)
EXPORT(int, epoll_pwait2,
       (int epoll, struct epoll_event *events, int count, const struct timespec *timeout,
        const sigset_t *mask))
{
    return LIBC(epoll_pwait2)(epoll, events, count, timeout, WITHOUT_SIGSEGV(mask));
}
#endif

/* ---- Dispositions ---- */

static bool is_watched(int number)
{
    return our_handler != NULL && number > 0 && number <= SIGTERM &&
           watched_signals[number] != NULL;
}

/* Whether our handler is to take an action's place. The first process of a container ignores a
 * request to stop unless it has a handler, so it gets none. */
static bool needs_our_handler(int number, const struct sigaction *action)
{
    if (!is_watched(number) || process_may_share_memory()) return false;
    if (action->sa_handler == SIG_DFL) return !signals_is_request(number) || getpid() != 1;
    return number == SIGSEGV && action->sa_handler != SIG_IGN &&
           action->sa_sigaction != our_handler;
}

/* The program's handler must run on the stack and with the mask that it asked for. A default action
 * needs no stack, so ours then uses the signal stack. signals_pass_on sees to SA_RESETHAND. */
static struct sigaction with_our_handler(struct sigaction action)
{
    if (action.sa_handler == SIG_DFL) {
        action.sa_flags = SA_RESTART | SA_ONSTACK;
        (void)sigfillset(&action.sa_mask);
    }
    action.sa_flags = (int)((unsigned)action.sa_flags & ~(unsigned)SA_RESETHAND) | SA_SIGINFO;
    action.sa_sigaction = our_handler;
    return action;
}

EXPORT(int, sigaction, (int number, const struct sigaction *action, struct sigaction *before))
{
    if (our_handler == NULL) return libc_sigaction(number, action, before);
    const struct sigaction programs_before = programs_actions[is_watched(number) ? number : 0];
    struct sigaction installed;
    if (action != NULL && needs_our_handler(number, action)) {
        programs_actions[number] = *action;
        installed = with_our_handler(*action);
    } else if (action != NULL) {
        installed = *action;
        (void)sigdelset(&installed.sa_mask, SIGSEGV);
    }
    const int result = libc_sigaction(number, action != NULL ? &installed : NULL, before);
    if (result == 0 && before != NULL && before->sa_sigaction == our_handler)
        *before = programs_before;
    return result;
}

/* Puts our handler in the place of an action that was not set through our sigaction. */
static void adopt_action(int number)
{
    struct sigaction action;
    if (is_watched(number) && libc_sigaction(number, NULL, &action) == 0 &&
        needs_our_handler(number, &action))
        (void)exported_sigaction(number, &action, NULL);
}

/* signal and its relatives differ in the flags that they set, so glibc's own do the work. */
static sighandler_t set_handler(sighandler_t (*set)(int, sighandler_t), int number,
                                sighandler_t handler)
{
    if (!is_watched(number)) return set(number, handler);
    const sighandler_t programs_before = programs_actions[number].sa_handler;
    const struct sigaction before = {.sa_handler = set(number, handler)};
    adopt_action(number);
    return before.sa_sigaction == our_handler ? programs_before : before.sa_handler;
}

#define EXPORT_SETTER(name)                                        \
    EXPORT(sighandler_t, name, (int number, sighandler_t handler)) \
    {                                                              \
        return set_handler(LIBC(name), number, handler);           \
    }
EXPORT_SETTER(signal)
EXPORT_SETTER(bsd_signal)
EXPORT_SETTER(ssignal)
EXPORT_SETTER(sysv_signal)
EXPORT_SETTER(__sysv_signal)
EXPORT_SETTER(sigset)

/* ---- For the runner's handler ---- */

void signals_start(signals_handler *handler)
{
    our_handler = handler;
    for (int number = 1; number <= SIGTERM; number++) adopt_action(number);
    system_unblock_signal(SIGSEGV); /* exec keeps the mask */
}

const char *signals_describe(int number) { return watched_signals[number]; }

bool signals_pass_on(int number, siginfo_t *info, void *context)
{
    const struct sigaction action = programs_actions[number];
    if (action.sa_handler == SIG_DFL) return false;
    if (((unsigned)action.sa_flags & SA_RESETHAND) != 0) {
        struct sigaction reset = action;
        reset.sa_handler = SIG_DFL;
        (void)exported_sigaction(number, &reset, NULL);
    }
    if ((action.sa_flags & SA_SIGINFO) != 0)
        action.sa_sigaction(number, info, context);
    else
        action.sa_handler(number);
    return true;
}

/* The signal stays pending until the handler returns, so a core file shows the program's state. */
void signals_die(int number, ucontext_t *context)
{
    const struct sigaction default_action = {.sa_handler = SIG_DFL};
    system_block_signals(NULL);
    (void)libc_sigaction(number, &default_action, NULL);
    (void)sigdelset(&context->uc_sigmask, number);
    (void)raise(number);
}
