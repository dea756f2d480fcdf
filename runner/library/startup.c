#include "startup.h"

#include "../../src/platform/file.h"
#include "calls.h"
#include "figures.h"
#include "print.h"
#include "process.h"
#include "scope.h"
#include "traps.h"

RARE static bool start_if_need_be(void)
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

bool startup_is_judged(void) { return !UNLIKELY(!scope_is_judged()) || start_if_need_be(); }
