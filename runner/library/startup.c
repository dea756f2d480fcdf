#include "startup.h"

#include "../../src/platform/file.h"
#include "callers.h"
#include "calls.h"
#include "figures.h"
#include "print.h"
#include "process.h"
#include "scope.h"
#include "shortcut.h"
#include "traps.h"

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
    callers_start((unsigned)options->stack, options->suppressions[0] != '\0');
    print_start(options);
    tell_start();
    calls_start();
    figures_start();
    if (scope_is_judged()) traps_start();
    system_restore_state(saved);
    return scope_is_judged();
}

bool startup_is_judged(void) { return scope_is_judged() || start_if_need_be(); }

__attribute__((noinline)) FLAT static uint32_t find_new_stack(const void *returns_to,
                                                              const void *own_frame)
{
    return startup_is_judged() ? shortcut_learn(returns_to, own_frame) : 0;
}

uint32_t startup_find_stack(const void *returns_to, const void *own_frame)
{
    const uint32_t stack = shortcut_find(returns_to);
    return stack != 0 ? stack : find_new_stack(returns_to, own_frame);
}
