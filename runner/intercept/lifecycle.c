/* The life of a process under the runner: its start, its threads, fork, and its end. */
#include "intercept.h"

#include "../alloc/alloc.h"
#include "../leaks/leaks.h"
#include "../os/elf.h"
#include "../os/process.h"
#include "../os/thread.h"
#include "../report/report.h"
#include "../stack/stack.h"

#include "../../src/tool.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* ---- The end ----
 *
 *     what is reported     where   stray writes   leaks, stats=1, map=   exitcode=
 *     exit                         yes            yes                    yes
 *     _exit, quick_exit            yes                                   yes
 *     SIGINT, SIGTERM              yes            yes
 *     a crash, abort       yes     yes
 *
 * If a signal comes in the middle of malloc or free, a heap may be half changed. SIGINT and SIGTERM
 * then wait, and the other endings say nothing of the heap.
 */

enum { DELAY_NANOSECONDS = 200000, MOST_DELAYS = 20000 }; /* some seconds in all */

static struct ending {
    struct spin lock; /* a thread that is ending the process at once never drops it */
    bool has_checked_heaps;
    int signal; /* the one that the process is dying of, or 0 */
    unsigned delays;
    int timer; /* made at the first delay */
} ending;

/* Reports every stray write. False if the heaps can't be checked now, or have been. */
static bool check_heaps_once(void)
{
    if (ending.has_checked_heaps || live_is_locked_here()) return false;
    ending.has_checked_heaps = true;
    live_report_damage();
    report_repeat_counts();
    return true;
}

static void report_stray_writes(void *unused)
{
    (void)unused;
    (void)check_heaps_once();
}

/* Makes all the reports of an exit. `interrupted` is the context of the signal that is ending the process, or NULL. */
static void report_everything(void *interrupted)
{
    if (!check_heaps_once()) return;
    leaks_search(interrupted);
    if (leaks_report()) process_note_fault();
    if (process_options()->stats) {
        stats_print();
        leaks_print_totals();
    }
    report_draw_map_once(NULL);
}

/* The status that exitcode= gives this process, or 0 if it keeps its own. */
static int status_for_faults(void)
{
    return process_is_at_fault() ? (int)process_options()->exitcode : 0;
}

__attribute__((noreturn)) static void end_process(int status)
{
    for (;;) (void)syscall(SYS_exit_group, status);
}

static void on_exit_call(void)
{
    if (!live_is_locked_here()) {
        spin_lock(&ending.lock);
        call_on_signal_stack(report_everything, NULL);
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
    if (process_is_checked() && atexit(on_exit_call) != 0) on_exit_call();
}

static void on_sudden_exit(void)
{
    if (!process_is_checked() || process_may_share_memory()) return;
    if (!live_is_locked_here()) {
        spin_lock(&ending.lock);
        call_on_signal_stack(report_stray_writes, NULL);
    }
    if (status_for_faults() != 0) end_process(status_for_faults());
}

EXPORT(void, _exit, (int status))
{
    on_sudden_exit();
    end_process(status);
}

EXPORT(void, _Exit, (int status)) { exported__exit(status); }

/* Has a signal sent again in a moment. False if it can't be, or has waited long enough. */
static bool delay_signal(int number)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = number};
    const struct itimerspec delay = {.it_value = {0, DELAY_NANOSECONDS}};
    if (ending.delays == 0 &&
        syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &ending.timer) != 0)
        return false;
    return ending.delays++ < MOST_DELAYS &&
           syscall(SYS_timer_settime, ending.timer, 0, &delay, NULL) == 0;
}

void exit_on_request(int number, ucontext_t *context)
{
    if (!process_may_share_memory()) {
        const bool is_busy = live_is_locked_here() || spin_is_mine(&ending.lock);
        if (is_busy && delay_signal(number)) return;
        if (!is_busy) {
            spin_lock(&ending.lock);
            ending.signal = number;
            report_everything(context);
        }
    }
    signals_die(number, context);
}

/* The abort of abort=1 follows a report, and needs no other. It may cut short the reports for an
 * earlier signal, which the process then dies of. */
void exit_on_crash(int number, ucontext_t *context, const char *words, const char *note)
{
    const bool is_our_abort =
        number == SIGABRT && process_options()->abort && process_is_at_fault();
    if (spin_is_mine(&ending.lock) && ending.signal != 0) {
        number = ending.signal;
    } else if (!process_may_share_memory() && !is_our_abort) {
        const uint32_t stack = unwind_signal(context);
        if (!live_is_locked_here()) spin_lock(&ending.lock);
        ending.signal = number;
        process_note_fault();
        report_crash(stack, words, note);
        (void)check_heaps_once();
    }
    signals_die(number, context);
}

/* ---- fork ----
 *
 * fork waits for every lock, so that the child gets heaps that no thread is halfway through. The
 * child then answers only for what it does itself.
 */

typedef void fork_handler(void);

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
    alloc_after_fork();
    report_after_fork();
    process_after_fork();
    thread_after_fork();
    ending = (struct ending){0};
    live_unlock();
    lock_drop_streams(true);
}

/* pthread_atfork calls this. The program's handlers may allocate, or wait for a thread that is
 * allocating. So ours must run last before a fork and first after it: they are registered first. */
EXPORT(int, __register_atfork,
       (fork_handler * before, fork_handler *in_parent, fork_handler *in_child, void *library))
{
    static bool has_registered_ours;
    if (!has_registered_ours)
        (void)LIBC(__register_atfork)(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
    has_registered_ours = true;
    return LIBC(__register_atfork)(before, in_parent, in_child, library);
}

/* ---- New threads ---- */

/* Declared early, for LIBC. */
__typeof__(pthread_create) exported_pthread_create __asm__("pthread_create");

/* Starts a thread that has a record. False if that was not done: the caller then leaves it to the C
 * library, which gives the proper error or a thread with no record. */
static bool start_thread(pthread_t *thread, const pthread_attr_t *attributes, struct thread_job job)
{
    struct thread_record *record = startup_is_checked() ? thread_reserve(attributes, job) : NULL;
    if (record == NULL) return false;
    if (LIBC(pthread_create)(thread, attributes, thread_run, record) == 0) return true;
    thread_release(record);
    return false;
}

EXPORT(int, pthread_create,
       (pthread_t * thread, const pthread_attr_t *attributes, void *(*routine)(void *),
        void *argument))
{
    if (start_thread(thread, attributes, (struct thread_job){routine, NULL, argument})) return 0;
    return LIBC(pthread_create)(thread, attributes, routine, argument);
}

/* glibc's thrd_t is a pthread_t, and its thrd_success is 0. */
EXPORT(int, thrd_create, (pthread_t * thread, int (*routine)(void *), void *argument))
{
    if (start_thread(thread, NULL, (struct thread_job){NULL, routine, argument})) return 0;
    return LIBC(thrd_create)(thread, routine, argument);
}

/* ---- The start ---- */

/* Sets the runner up. There is only one thread at the first call, since making another allocates. */
__attribute__((noinline)) static bool start_once(void)
{
    static bool is_started;
    if (is_started) return false;
    is_started = true;
    const struct system_state saved = system_save_state();
    process_start();
    if (process_is_checked()) unwind_start();
    alloc_start();
    stats_start();
    if (process_is_checked()) {
        thread_start_main();
        signals_start(handle_signal);
    }
    system_restore_state(saved);
    return process_is_checked();
}

bool startup_is_checked(void) { return process_is_checked() || start_once(); }

NOINLINE FLATTEN static uint32_t find_new_stack(const void *returns_to, const void *own_frame,
                                                enum stack_use use)
{
    return startup_is_checked() ? unwind_call(returns_to, own_frame, use) : 0;
}

uint32_t startup_find_stack(const void *returns_to, const void *own_frame, enum stack_use use)
{
    const uint32_t stack = unwind_cached(returns_to, use);
    return stack != 0 ? stack : find_new_stack(returns_to, own_frame, use);
}

EXPORT(int, dlclose, (void *handle))
{
    const int result = LIBC(dlclose)(handle);
    stack_table_after_dlclose();
    operators_after_dlclose();
    return result;
}

/* The options are read now at the latest, before the program can change its environment. */
__attribute__((constructor)) static void start_runner(void)
{
    const struct system_state saved = system_save_state();
    const bool has_own_malloc = symbols_is_overridden("malloc");
    if (startup_is_checked()) {
        leaks_start();
        (void)at_quick_exit(on_sudden_exit);
    }
    (void)exported___register_atfork(NULL, NULL, NULL, NULL); /* which registers ours */
    operators_start();
    if (!has_own_malloc) malloc_redirect();
    if (has_own_malloc && process_is_checked()) {
        report_unchecked("nothing is checked: the program has its own malloc");
        process_note_fault();
    }
    system_restore_state(saved);
}
