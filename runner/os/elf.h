/* Reads ELF files, on disk and as the loader has mapped them. */
#ifndef MYMALLOC_RUN_ELF_H
#define MYMALLOC_RUN_ELF_H

#include "os.h"

/* Reads the symbols of a program or library from its file, which may be damaged. */

struct symtab {
    const char *bytes; /* the whole file; NULL if it can't be read, and then it has no symbols */
    size_t size;
};

INTERNAL struct symtab symtab_open(const char *path);
INTERNAL void symtab_close(struct symtab file);

/* The name of the function that holds an address, as the file numbers it; or NULL. The name lasts
 * until the file is closed. */
INTERNAL const char *symtab_function_at(struct symtab file, uintptr_t address);

/* Whether the file defines or needs a symbol of this name. A weak one is only wished for. */
INTERNAL bool symtab_has_strong(struct symtab file, const char *name);

/* The symbols that loaded files export, read straight from their tables. Unlike dlsym, this never
 * allocates, and it sees a library that was opened with RTLD_LOCAL. */

typedef void symbols_function(void);

/* A function, and the name that it is exported by. */
struct symbol {
    const char *name;
    symbols_function *function;
};

/* A file's table of exports. */
struct symbols {
    const char *path; /* "" for the program */
    uintptr_t bias;
    const void *entries;
    const char *names;
    const uint32_t *hashes;
    unsigned segment_flags; /* of the segment that holds the entries */
    bool is_ours;
};

/* Calls `visit` on each loaded file, in the order in which the loader searches them, until it
 * returns true. Says whether it did. */
INTERNAL bool symbols_visit(bool (*visit)(const struct symbols *file, void *data), void *data);

/* The file's function of that name, or NULL. */
INTERNAL symbols_function *symbols_find(const struct symbols *file, const char *name);

/* The first function of that name in a file after ours, or NULL. `*cache` keeps it for the next
 * call, which then takes no lock. It may be NULL, and must be if the file can be unloaded. */
INTERNAL symbols_function *symbols_next(const char *name, symbols_function **cache);

/* Whether the program, or a library that is preloaded before ours, has a function of that name. */
INTERNAL bool symbols_is_overridden(const char *name);

/* Changes the file's table, so that whoever finds one of these names there gets our function.
 * A library that is opened with RTLD_DEEPBIND looks there before it looks at us. */
INTERNAL void symbols_redirect(const struct symbols *file, const struct symbol *ours, size_t count);

/* What kind of program this process runs. These may change errno. */

/* How much its file tells of its code. The system's own programs are stripped. */
enum program_detail { PROGRAM_STRIPPED, PROGRAM_WITH_SYMBOLS, PROGRAM_WITH_LINES };
INTERNAL enum program_detail program_detail(void);

/* Whether its file lies in or under a folder. True if that can't be told. */
INTERNAL bool program_lies_under(const char *folder);

#endif
