/* From a return address straight to its stack, in one load. It serves the usual case, where a stack
 * is one frame of the program's own. Needs no lock. */
#ifndef MYMALLOC_RUN_SHORTCUT_H
#define MYMALLOC_RUN_SHORTCUT_H

#include "range.h"

/* The stack, or 0 if it is not here. */
INTERNAL uint32_t shortcut_find(const void *returns_to);

/* As callers_find, and keeps the answer if the address alone decides it. */
INTERNAL uint32_t shortcut_learn(const void *returns_to, const void *own_frame);

/* Call it after dlclose, since other code may then be loaded at the same addresses. */
INTERNAL void shortcut_forget(void);

#endif
