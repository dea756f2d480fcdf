/* Brings the pointers that my_free and jfree ignore into the ordinary reports. */
#ifndef MYMALLOC_PEDANTIC_H
#define MYMALLOC_PEDANTIC_H

#include "../heap/start.h"
#include "../report/report.h"
#include "silent.h"

void mymalloc_ignored(const struct mymalloc_error *error)
{
    struct mymalloc_error copy = *error;
    if (starts_pedantic()) report(&main_heap, &copy, NULL, 0);
}

#endif
