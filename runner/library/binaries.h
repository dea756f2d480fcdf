/* The program and its shared libraries. Each is recorded when it is first asked for, and the record
 * outlives dlclose, so that a plugin's leaks can still be named. Needs no lock. */
#ifndef MYMALLOC_RUN_BINARIES_H
#define MYMALLOC_RUN_BINARIES_H

#include "range.h"

#include <time.h>

struct binary {
    struct binary *older;
    bool loaded;     /* dlclose clears it */
    bool is_runtime; /* the C or C++ library, the loader or we: it allocates for its callers */
    bool is_loader;
    struct range range;
    uintptr_t bias; /* from an address in the file to one in memory */
    struct timespec modified;
    const char *path;
};

/* The one that holds an address. Code in no file, such as a JIT compiler's, gets one whose path and
 * range are empty. This may take the loader's lock, so hold none that malloc needs. */
INTERNAL const struct binary *binaries_at(uintptr_t address);

/* Whether its file is as it was when we first saw it. */
INTERNAL bool binaries_is_unchanged(const struct binary *binary);

/* Call it after dlclose, since another library may then be loaded at the same addresses. */
INTERNAL void binaries_forget_unloaded(void);

INLINE bool binaries_is_loaded(const struct binary *binary)
{
    return __atomic_load_n(&binary->loaded, __ATOMIC_RELAXED);
}

#endif
