#include "asprintf.h"

#include "../platform/replaceable.h"
#include "standard.h"

int asprintf_at(struct place place, printer *print, char **text, const char *format, va_list list)
{
    va_list again;
    va_copy(again, list);
    const int length = print(NULL, 0, format, again);
    va_end(again);
    *text = length < 0 ? NULL : (char *)standard_malloc((size_t)length + 1, place);
    return *text == NULL ? -1 : print(*text, (size_t)length + 1, format, list);
}

RARE int mymalloc_vasprintf_by(printer *print, char **text, const char *format, va_list list)
{
    return asprintf_at(CALLER("asprintf()"), print, text, format, list);
}

#if MYMALLOC_HOSTED
REPLACEABLE(int, mymalloc_vasprintf, (char **text, const char *format, va_list list))
{
    return asprintf_at(CALLER("asprintf()"), vsnprintf, text, format, list);
}

REPLACEABLE(int, mymalloc_asprintf, (char **text, const char *format, ...))
{
    va_list list;
    va_start(list, format);
    const int length = asprintf_at(CALLER("asprintf()"), vsnprintf, text, format, list);
    va_end(list);
    return length;
}
#else
RARE int mymalloc_asprintf_by(printer *print, char **text, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    const int length = asprintf_at(CALLER("asprintf()"), print, text, format, list);
    va_end(list);
    return length;
}
#endif
