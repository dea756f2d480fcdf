/* Our module: the program or shared library that this code is linked into. */
#ifndef MYMALLOC_MODULE_H
#define MYMALLOC_MODULE_H

#include "config.h"

/* The address that some code has in its file, wherever that was loaded. `*library` gets the file's path,
 * unless it is the program's or is not known. */
INTERNAL uintptr_t module_link_address(uintptr_t code, const char **library);

#if MYMALLOC_HOSTED

/* Whether this system says where the module lies. If not, we take the process to be one module. */
INTERNAL bool module_is_known(void);
INTERNAL uintptr_t module_start(void);
INTERNAL bool module_has(uintptr_t address);

INTERNAL bool module_is_program(void);

/* Whether the address is in the program itself, which dlclose never unloads. False if not known. */
INTERNAL bool module_program_has(uintptr_t address);

#endif
#endif
