/* Our module: the program or shared library that this code is linked into. Hosted builds only. */
#ifndef MYMALLOC_MODULE_H
#define MYMALLOC_MODULE_H

#include "config.h"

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
