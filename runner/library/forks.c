#include "forks.h"

#include "../../src/platform/locking.h"
#include "../../src/report/report.h"
#include "endings.h"
#include "export.h"
#include "homes.h"
#include "live.h"
#include "signals.h"
#include "symbols.h"

typedef void fork_handler(void);
typedef int fork_registrar(fork_handler *, fork_handler *, fork_handler *, void *library);

static void before_fork(void)
{
    locking_take_streams();
    live_lock();
}

static void after_fork_in_parent(void)
{
    live_unlock();
    locking_drop_streams(false);
}

static void after_fork_in_child(void)
{
    live_keep_all();
    homes_after_fork();
    report_forget();
    signals_after_fork();
    endings_after_fork();
    live_unlock();
    locking_drop_streams(true);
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
