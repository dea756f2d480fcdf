/* Firmware with functions of its own by these names: static, and not of the usual type. */
#ifndef __PICOLIBC__ /* whose <stdio.h> always declares them */
#include <stdio.h>
#endif

static char *asprintf(char *text, const char *format, ...) { return text + *format; }
static int vasprintf(char **text, const char *format, __builtin_va_list list)
{
    return **text + *format + __builtin_va_arg(list, int);
}

int use_both(char *text, __builtin_va_list list)
{
    text = asprintf(text, "%d", 1);
    return vasprintf(&text, "%d", list);
}
