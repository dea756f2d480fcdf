/* Turns the text of an option's value into a count, a size or a switch. A value that is wrong in
 * any part changes nothing. */
#ifndef MYMALLOC_VALUES_H
#define MYMALLOC_VALUES_H

#include "../platform/config.h"

#if MYMALLOC_HOSTED

#define ON_WORDS "1 true yes on y"
#define OFF_WORDS "0 false no off n"
#define TOO_LARGE (UINT64_C(1) << 60)

/* What a unit multiplies by, or 0 if it is not one. */
INTERNAL uint64_t values_unit(const char *word, size_t length);
INTERNAL bool values_parse_count(const char *value, uint64_t least, uint64_t most, uint64_t *count);
INTERNAL bool values_parse_switch(const char *value, bool *on);

/* Returns what is wrong, or NULL. */
INTERNAL const char *values_parse_size(const char *value, uint64_t *size);

#endif
#endif
