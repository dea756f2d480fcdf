/* The library that mymalloc-run preloads: mymalloc.c, built to replace malloc, with its hooks set.
 *
 *     at each call    callers.h finds the caller's stack in frames.h, and sites.h keeps its number
 *     at a report     print.h puts names.h's files and lines in place of the numbers
 *     at exit         roots.h and marks.h find what can be reached, and leaks.h reports the rest
 *
 * Nothing here may call malloc, directly or through the C library.
 */
#define MYMALLOC_JOINED
#include "../supported.h"

#define MYMALLOC_REPLACE 1
#define MYMALLOC_QUICK 1
#define MYMALLOC_NO_POOL 1

#pragma GCC diagnostic ignored "-Wunused-function"
#include "modules.c" /* NOLINT(bugprone-suspicious-include) */
#include "sites.h"

#include <dlfcn.h>

struct mymalloc_error;
struct mymalloc_block;
static void print_with_places(const struct mymalloc_error *original, size_t count);
static int walk_with_names(struct mymalloc_block *block);
static void report_lost_blocks(void);
static void print_census(void);
static inline void start_callers(void);
static inline void *cleared_malloc(size_t size, const char *file, int line);
static inline void *cleared_realloc(void *block, size_t size, const char *file, int line);
static inline void *lazy_calloc(size_t count, size_t size, const char *file, int line);

/* See src/hooks.h. */
#define HOOK_DEFAULTS(settings) ((settings)->heap = LARGEST_HEAP, (settings)->stack = 1)
#define HOOK_KEEP_SITE keep_stack
#define HOOK_RECALL_SITE recall_stack
#define HOOK_PRINT print_with_places
#define HOOK_REPORT_FD process_report_descriptor()
#define HOOK_LEAKS report_lost_blocks
#define HOOK_STATS print_census
#define HOOK_WALK walk_with_names

/* See src/libc/replace.h. */
#define REPLACED_BY_TOOL
#define CALL_SITE(function)         \
    stack_marker, (start_callers(), \
                   (int)callers_find(__builtin_return_address(0), __builtin_frame_address(0)))
#define REPLACED_MALLOC cleared_malloc
#define REPLACED_REALLOC cleared_realloc
#define REPLACED_CALLOC lazy_calloc

#include "../../mymalloc.c" /* NOLINT(bugprone-suspicious-include) */

#include "clear.h"
#include "leaks.h"

int dlclose(void *handle)
{
    static int (*next)(void *);
    int (*real)(void *) = __atomic_load_n(&next, __ATOMIC_RELAXED);
    if (real == NULL) real = __extension__(int (*)(void *)) dlsym(RTLD_NEXT, "dlclose");
    __atomic_store_n(&next, real, __ATOMIC_RELAXED);
    const int result = real(handle);
    binaries_forget_unloaded();
    return result;
}

/* The program comes before a preloaded library. It may also list malloc without defining it, if it
 * takes its address. */
static bool program_has_own_malloc(void)
{
    Dl_info found;
    void *address = dlsym(RTLD_DEFAULT, "malloc"), *symbol = NULL;
    if (is_in_our_module((uintptr_t)address)) return false;
    return dladdr1(address, &found, &symbol, RTLD_DL_SYMENT) != 0 && symbol != NULL &&
           ((const ElfW(Sym) *)symbol)->st_shndx != SHN_UNDEF;
}

/* Reads the options before the program can change its environment, if no request has done so yet. */
__attribute__((constructor)) static void start_runner(void)
{
    const struct system_state saved = system_save_state();
    process_start();
    start_callers();
    if (program_has_own_malloc())
        report_unchecked("nothing is checked: ", "the program has its own malloc");
    system_restore_state(saved);
}
