#include "endings.h"

#include "../../src/platform/last.h"
#include "../../src/report/repeats.h"
#include "../../src/report/report.h"
#include "export.h"
#include "figures.h"
#include "leaks.h"
#include "live.h"
#include "print.h"
#include "scope.h"
#include "signals.h"
#include "spin.h"
#include "tell.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { MOST_DELAYS = 20000 }; /* some seconds' worth */

static struct ending {
    struct spin lock; /* a thread that is dying of a signal never drops it */
    bool is_checked;
    int signal; /* that it is dying of, or 0 */
    unsigned delays;
} ending;

void endings_after_fork(void) { ending = (struct ending){0}; }

/* False if that can't be done, or has been. */
static bool check_heaps_once(void)
{
    if (ending.is_checked || live_is_locked_here()) return false;
    ending.is_checked = true;
    uintptr_t from = 0;
    for (bool is_found = true; is_found;) {
        struct mymalloc_error error = {.kind = REPORT_NOTHING};
        live_lock();
        is_found = live_find_damage(&from, &error);
        live_unlock();
        tell_damage(&error);
    }
    repeats_print_counts();
    return true;
}

static void report_everything(const ucontext_t *interrupted)
{
    if (!check_heaps_once()) return;
    if (leaks_report(interrupted)) report_note_fault();
    if (scope_options()->stats) {
        figures_print();
        leaks_print_totals(interrupted);
    }
    report_draw_map_once(NULL);
}

/* ---- exit and _exit ---- */

static int status_for_faults(void)
{
    return report_was_at_fault() ? (int)scope_options()->exitcode : 0;
}

__attribute__((noreturn)) static void end_process(int status)
{
    for (;;) (void)syscall(SYS_exit_group, status);
}

static void on_exit_call(void)
{
    if (!live_is_locked_here()) {
        spin_lock(&ending.lock);
        report_everything(NULL);
        spin_unlock(&ending.lock);
    }
    if (status_for_faults() == 0) return;
    (void)fflush(NULL); /* exit may not be called twice */
    end_process(status_for_faults());
}

/* glibc still calls an exit handler that a destructor registers, and does so after every library's
 * destructors. */
AT_LAST static void register_last_handler(void)
{
    if (scope_is_judged() && atexit(on_exit_call) != 0) on_exit_call();
}

static void on_sudden_exit(void)
{
    if (!signals_is_own_process()) return;
    if (!live_is_locked_here()) {
        spin_lock(&ending.lock);
        (void)check_heaps_once();
    }
    if (status_for_faults() != 0) end_process(status_for_faults());
}

void endings_start(void) { (void)at_quick_exit(on_sudden_exit); }

EXPORT(void, _exit, (int status))
{
    on_sudden_exit();
    end_process(status);
}

EXPORT(void, _Exit, (int status)) { exported__exit(status); }

/* ---- Signals ---- */

void endings_stop(int number, ucontext_t *context)
{
    if (!signals_is_own_process()) {
        signals_die(number, context);
        return;
    }
    if (live_is_locked_here() || spin_is_mine(&ending.lock)) {
        if (ending.delays++ < MOST_DELAYS && signals_put_off(number)) return;
    } else {
        spin_lock(&ending.lock);
        ending.signal = number;
        report_everything(context);
    }
    signals_die(number, context);
}

/* abort=1 has made its report already. It may also cut short the reports of another signal. */
void endings_crash(int number, ucontext_t *context, uint32_t stack, const char *words)
{
    const bool is_our_abort = number == SIGABRT && scope_options()->abort && report_was_at_fault();
    if (spin_is_mine(&ending.lock) && ending.signal != 0) {
        number = ending.signal;
    } else if (signals_is_own_process() && !is_our_abort) {
        if (!live_is_locked_here()) spin_lock(&ending.lock);
        ending.signal = number;
        print_own(stack, words, 0);
        (void)check_heaps_once();
    }
    signals_die(number, context);
}
