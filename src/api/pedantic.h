/* Brings the pointers that my_free and jfree ignore into the ordinary reports. */
#ifndef MYMALLOC_PEDANTIC_H
#define MYMALLOC_PEDANTIC_H

#include "../faces/silent.h"
#include "call.h"

static bool ignored_step(struct call *call)
{
    if (is_pedantic()) call->error = *(const struct mymalloc_error *)call->data;
    return false;
}

void mymalloc_ignored(const struct mymalloc_error *error)
{
    struct mymalloc_error copy = *error;
    run(ignored_step, &main_heap, &copy, 0, 0, NULL, 0);
}

#endif
