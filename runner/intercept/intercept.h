/* What the functions that take the place of the C and C++ libraries' own share. */
#ifndef MYMALLOC_RUN_INTERCEPT_H
#define MYMALLOC_RUN_INTERCEPT_H

#include "../stack/stack.h"

/* ---- lifecycle.c ---- */

/* Sets the runner up if this is the first call, and says whether this process is checked. Other
 * libraries may allocate before our constructor runs. Keeps errno. */
INTERNAL bool startup_is_checked(void);

/* Calls startup_is_checked and then unwind_call. 0 in a process that is not checked. */
INTERNAL_INLINE uint32_t startup_find_stack(const void *returns_to, const void *own_frame,
                                            enum stack_use use);

/* In an exported function: the stack that called it. */
#define CALLING_STACK(use) \
    startup_find_stack(__builtin_return_address(0), __builtin_frame_address(0), use)
#define ALLOCATING_STACK() CALLING_STACK(FOR_ALLOCATION)
#define FREEING_STACK() CALLING_STACK(FOR_FREE)

/* Make the last reports, for SIGINT or SIGTERM, and for a crash. The process then dies of the
 * signal as its handler returns. `note` may be NULL. */
INTERNAL void exit_on_request(int number, ucontext_t *context);
INTERNAL void exit_on_crash(int number, ucontext_t *context, const char *words, const char *note);

/* ---- signals.c ---- */

typedef void signals_handler(int number, siginfo_t *info, void *context);

/* Installs the runner's handler. Until then, the program's signals are left alone. */
INTERNAL void signals_start(signals_handler *handler);

/* Whether a signal is a request to stop, and not a crash. */
INLINE bool signals_is_request(int number) { return number == SIGINT || number == SIGTERM; }

/* Returns a report's words for a signal that the runner's handler was given. */
INTERNAL const char *signals_describe(int number);

/* Calls the program's own handler for a signal. False if it has none. */
INTERNAL bool signals_pass_on(int number, siginfo_t *info, void *context);

/* Makes the process die of a signal as soon as the running handler returns. */
INTERNAL void signals_die(int number, ucontext_t *context);

/* ---- signal_handler.c ---- */

INTERNAL signals_handler handle_signal;

/* ---- malloc.c and new_delete.c ---- */

/* Makes the C library's own table of symbols lead to our malloc family, for whoever looks there first. */
INTERNAL void malloc_redirect(void);

/* Decides whether we serve operators new and delete, or pass their calls on. If no C++ code is loaded
 * yet, their first call decides. */
INTERNAL void operators_start(void);

/* Looks again for the operators that calls are passed to, since their library may be gone. */
INTERNAL void operators_after_dlclose(void);

#endif
