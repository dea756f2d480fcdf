/* The library that mymalloc-run preloads: mymalloc.c's heaps, and the modules in modules.c.
 *
 *     at each call    family.c and operators.c find the caller's stack, and go to calls.h
 *     for memory      homes.h has each thread's heaps, and paged.h the guarded and the large blocks
 *     at a fault      traps.h and tell.h make a report, and print.h puts lines in place of stacks
 *     at the end      endings.h checks the heaps, and leaks.h reports what can't be reached
 *
 * Nothing here may call malloc, directly or through the C library.
 */
#define MYMALLOC_JOINED
#include "../supported.h"

#include "../../mymalloc.c" /* NOLINT(bugprone-suspicious-include) */
#include "modules.c"        /* NOLINT(bugprone-suspicious-include) */

EXPORT(int, dlclose, (void *handle))
{
    static symbols_function *cache;
    const int result = ((int (*)(void *))symbols_next("dlclose", &cache))(handle);
    binaries_forget_unloaded();
    shortcut_forget();
    return result;
}

/* The options are read now at the latest, before the program can change its environment. */
__attribute__((constructor)) static void start_runner(void)
{
    const struct system_state saved = system_save_state();
    const bool has_own_malloc = symbols_is_overridden("malloc");
    if (startup_is_judged()) {
        leaks_start(scope_options());
        endings_start();
    }
    forks_start();
    operators_start();
    if (!has_own_malloc) family_redirect();
    if (has_own_malloc && scope_is_judged()) {
        print_unchecked("nothing is checked: ", "the program has its own malloc");
        report_note_fault();
    }
    system_restore_state(saved);
}
