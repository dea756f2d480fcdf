#include "scope.h"

#include "../../src/report/settings.h"
#include "program.h"

static bool is_judged_process;

void scope_start(void)
{
    settings_read();
    is_judged_process = settings()->only[0] == '\0' || program_lies_under(settings()->only);
}

bool scope_is_judged(void) { return is_judged_process; }

const struct options *scope_options(void)
{
    static struct options none;
    return is_judged_process ? settings() : &none;
}

bool scope_is_measured(void)
{
    const struct options *options = scope_options();
    return options->heap != 0 || options->stats || options->map[0] != '\0';
}

enum guard scope_guard(void)
{
    if (scope_options()->guard != GUARD_UNSET) return scope_options()->guard;
    return is_judged_process && !scope_is_measured() ? GUARD_AFTER : GUARD_NONE;
}
