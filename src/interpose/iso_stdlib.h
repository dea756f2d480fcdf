/* ISO C's part of glibc's <stdlib.h>, for clients that rely on mymalloc.h for it.
 *
 * Declaring it here leaves the real header unread, so that the client can still choose its feature
 * macros (relies_on_header.c). div and its types are missing because C allows only one definition.
 */
#ifndef MYMALLOC_ISO_STDLIB_H
#define MYMALLOC_ISO_STDLIB_H

#include <stddef.h>

#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
#define RAND_MAX 2147483647
/* clang-format off */
#define MB_CUR_MAX (__ctype_get_mb_cur_max ()) /* with glibc's space, or it would be another macro */
/* clang-format on */

void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
void abort(void) __attribute__((__noreturn__)), exit(int) __attribute__((__noreturn__));
int atexit(void (*)(void)), system(const char *);
char *getenv(const char *);
int abs(int), atoi(const char *), rand(void);
long labs(long), atol(const char *), strtol(const char *, char **, int);
unsigned long strtoul(const char *, char **, int);
double atof(const char *), strtod(const char *, char **);
void srand(unsigned), qsort(void *, size_t, size_t, int (*)(const void *, const void *));
void *bsearch(const void *, const void *, size_t, size_t, int (*)(const void *, const void *));
int mblen(const char *, size_t), mbtowc(wchar_t *, const char *, size_t), wctomb(char *, wchar_t);
size_t __ctype_get_mb_cur_max(void);
size_t mbstowcs(wchar_t *, const char *, size_t), wcstombs(char *, const wchar_t *, size_t);

#if __STDC_VERSION__ + 0 >= 199901L
void _Exit(int) __attribute__((__noreturn__));
long long llabs(long long), atoll(const char *), strtoll(const char *, char **, int);
unsigned long long strtoull(const char *, char **, int);
float strtof(const char *, char **);
long double strtold(const char *, char **);
#endif

#if __STDC_VERSION__ + 0 >= 201112L
void *aligned_alloc(size_t, size_t), quick_exit(int) __attribute__((__noreturn__));
int at_quick_exit(void (*)(void));
#endif

#endif
