/* Firmware that includes <string.h> and <wchar.h>, which in picolibc declare free. Calls before,
 * between and after them must all reach myfree, with their lines. */
void before(void *block) { free(block); }

#include <string.h>

void between(const char *text) { free(strdup(text)); }

#include <wchar.h>

void after(wchar_t *text) { free(wcscpy(text, L"")); }

#if defined(strxfrm) || defined(_strerror_r) || defined(wcsxfrm)
#error "the header has left a macro behind"
#endif
