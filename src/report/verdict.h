/* The report for each of the engine's verdicts on a bad pointer. */
#ifndef MYMALLOC_VERDICT_H
#define MYMALLOC_VERDICT_H

#include "../../mymalloc.h"
#include "../engine/engine.h"

static inline enum mymalloc_error_kind kind_for(enum verdict verdict)
{
    return verdict == FREED      ? MYMALLOC_DOUBLE_FREE
           : verdict == INTERIOR ? MYMALLOC_INTERIOR
           : verdict == FOREIGN  ? MYMALLOC_FOREIGN
                                 : MYMALLOC_DAMAGED;
}

#endif
