#include "asprintf.h"

#include "../platform/replaceable.h"

int mymalloc_vasprintf_by(printer *print, char **text, const char *format, va_list list)
{
    va_list again;
    va_copy(again, list);
    const int length = print(NULL, 0, format, again);
    va_end(again);
    *text = length < 0 ? NULL : (char *)mymalloc((size_t)length + 1, "asprintf()", 0);
    return *text == NULL ? -1 : print(*text, (size_t)length + 1, format, list);
}

#if MYMALLOC_HOSTED
REPLACEABLE(int, mymalloc_vasprintf, (char **text, const char *format, va_list list))
{
    return mymalloc_vasprintf_by(vsnprintf, text, format, list);
}

REPLACEABLE(int, mymalloc_asprintf, (char **text, const char *format, ...))
{
    va_list list;
    va_start(list, format);
    const int length = mymalloc_vasprintf_by(vsnprintf, text, format, list);
    va_end(list);
    return length;
}
#else
int mymalloc_asprintf_by(printer *print, char **text, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    const int length = mymalloc_vasprintf_by(print, text, format, list);
    va_end(list);
    return length;
}
#endif
