#include "crash.h"

#if MYMALLOC_HOSTED
#include <signal.h>

typedef void signal_handler(int number);

static const int fatal_signals[] = {
#ifdef SIGBUS
    SIGBUS,
#endif
    SIGSEGV, SIGILL, SIGFPE, SIGABRT};

static void (*volatile crash_last_words)(void);

#if MYMALLOC_POSIX
static void swap_handler(int number, signal_handler *expected, signal_handler *handler)
{
    struct sigaction action;
    if (sigaction(number, NULL, &action) != 0 || action.sa_handler != expected) return;
    action.sa_handler = handler;
    action.sa_flags = 0;
    (void)sigaction(number, &action, NULL);
}
#else /* ISO C can look at a handler only by changing it */
static void swap_handler(int number, signal_handler *expected, signal_handler *handler)
{
    signal_handler *found = signal(number, handler);
    if (found != expected && found != SIG_ERR) (void)signal(number, found);
}
#endif

/* A program's handler may have saved this one, and call it in place of the default. */
static void on_fatal_signal(int number)
{
    crash_stop_watching();
    crash_last_words();
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

static void swap_handlers(signal_handler *expected, signal_handler *handler)
{
    for (size_t i = 0; i < sizeof fatal_signals / sizeof *fatal_signals; i++)
        swap_handler(fatal_signals[i], expected, handler);
}

void crash_watch(void (*last_words)(void))
{
    crash_last_words = last_words;
    swap_handlers(SIG_DFL, on_fatal_signal);
}

void crash_stop_watching(void)
{
    if (crash_last_words != NULL) swap_handlers(on_fatal_signal, SIG_DFL);
}

#endif
