/* Reads the symbols of a program or library from its file, which may be damaged. */
#ifndef MYMALLOC_RUN_SYMTAB_H
#define MYMALLOC_RUN_SYMTAB_H

#include "range.h"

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

#endif
