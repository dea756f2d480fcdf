/* The start and end of a process, fork and dlclose. */
#include "lifecycle.h"
#include "intercept.h"

#include "../alloc/alloc.h"
#include "../leaks/leaks.h"
#include "../os/elf.h"
#include "../os/os.h"
#include "../os/process.h"
#include "../report/report.h"
#include "../stack/stack.h"

#include "../../src/platform/lock.h"
#include "../../src/platform/os.h"
#include "../../src/report/report.h"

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

void exit_checks_after_fork(void) { ending = (struct ending){0}; }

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
        report_damage(&error);
    }
    repeats_print_counts();
    return true;
}

static void report_everything(const ucontext_t *interrupted)
{
    if (!check_heaps_once()) return;
    if (leaks_report(interrupted)) report_note_fault();
    if (scope_options()->stats) {
        stats_print();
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
    if (scope_is_checked() && atexit(on_exit_call) != 0) on_exit_call();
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

void exit_checks_start(void) { (void)at_quick_exit(on_sudden_exit); }

EXPORT(void, _exit, (int status))
{
    on_sudden_exit();
    end_process(status);
}

EXPORT(void, _Exit, (int status)) { exported__exit(status); }

/* ---- Signals ---- */

void exit_on_signal(int number, ucontext_t *context)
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
void exit_on_crash(int number, ucontext_t *context, uint32_t stack, const char *words)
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

typedef void fork_handler(void);
typedef int fork_registrar(fork_handler *, fork_handler *, fork_handler *, void *library);

static void before_fork(void)
{
    lock_take_streams();
    live_lock();
}

static void after_fork_in_parent(void)
{
    live_unlock();
    lock_drop_streams(false);
}

static void after_fork_in_child(void)
{
    live_keep_all();
    arena_after_fork();
    report_forget();
    signals_after_fork();
    exit_checks_after_fork();
    live_unlock();
    lock_drop_streams(true);
}

static fork_registrar *find_registrar(void)
{
    static symbols_function *cache;
    return (fork_registrar *)symbols_next("__register_atfork", &cache);
}

void forks_start(void)
{
    static bool is_started;
    if (is_started) return;
    is_started = true;
    (void)find_registrar()(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
}

/* pthread_atfork calls this. */
EXPORT(int, __register_atfork,
       (fork_handler * before, fork_handler *in_parent, fork_handler *in_child, void *library))
{
    forks_start();
    return find_registrar()(before, in_parent, in_child, library);
}

__attribute__((noinline)) static bool start_if_need_be(void)
{
    static bool is_started;
    if (is_started) return false;
    is_started = true;
    const struct system_state saved = system_save_state();
    file_set_standard_error(process_report_descriptor);
    process_start();
    scope_start();
    const struct options *options = scope_options();
    unwind_start((unsigned)options->stack, options->suppressions[0] != '\0');
    print_start(options);
    report_start();
    alloc_start();
    stats_start();
    if (scope_is_checked()) signal_handler_install();
    system_restore_state(saved);
    return scope_is_checked();
}

bool startup_is_checked(void) { return scope_is_checked() || start_if_need_be(); }

__attribute__((noinline)) FLAT static uint32_t find_new_stack(const void *returns_to,
                                                              const void *own_frame)
{
    return startup_is_checked() ? stack_cache_learn(returns_to, own_frame) : 0;
}

uint32_t startup_find_stack(const void *returns_to, const void *own_frame)
{
    const uint32_t stack = stack_cache_find(returns_to);
    return stack != 0 ? stack : find_new_stack(returns_to, own_frame);
}

EXPORT(int, dlclose, (void *handle))
{
    static symbols_function *cache;
    const int result = ((int (*)(void *))symbols_next("dlclose", &cache))(handle);
    module_forget_unloaded();
    stack_cache_clear();
    return result;
}

/* The options are read now at the latest, before the program can change its environment. */
__attribute__((constructor)) static void start_runner(void)
{
    const struct system_state saved = system_save_state();
    const bool has_own_malloc = symbols_is_overridden("malloc");
    if (startup_is_checked()) {
        leaks_start(scope_options());
        exit_checks_start();
    }
    forks_start();
    operators_start();
    if (!has_own_malloc) malloc_redirect();
    if (has_own_malloc && scope_is_checked()) {
        print_unchecked("nothing is checked: ", "the program has its own malloc");
        report_note_fault();
    }
    system_restore_state(saved);
}
