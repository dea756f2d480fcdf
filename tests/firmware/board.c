/* Start-up, the handler and the running of cases, for newlib and picolibc under QEMU. The handler and
 * the cases work on a host too. */
#include "board.h"

#include "../../mymalloc.h"

#include <stdio.h>
#include <string.h>

static int failed_cases, failed_line, sbrk_calls;
static const char *failed_file;

#if !MYMALLOC_HOSTED
#ifdef __PICOLIBC__ /* which brings its own vectors */
void *grow_heap(ptrdiff_t bytes) __asm__("sbrk");
#else
void *grow_heap(ptrdiff_t bytes) __asm__("_sbrk");
void start(void) __asm__("_start");
__attribute__((section(".vectors"))) void *const vectors[] = {(void *)0x20010000, (void *)start};
#endif

__attribute__((used)) void *grow_heap(ptrdiff_t bytes)
{
    (void)bytes;
    sbrk_calls++;
    return (void *)-1;
}
#endif

/* ---- Reports ---- */

enum { MOST_REPORTS = 4 };
static char reports[MOST_REPORTS][600];
static unsigned reports_made, reports_read;

static void keep_report(const struct mymalloc_error *error)
{
    (void)mymalloc_error_text(error, reports[reports_made++ % MOST_REPORTS], sizeof *reports);
}

int reported(const char *words)
{
    return reports_read < reports_made && strstr(reports[reports_read++ % MOST_REPORTS], words);
}

static const char *last_report(void) { return reports[(reports_read - 1) % MOST_REPORTS]; }

int last_report_says(const char *words) { return strstr(last_report(), words) != NULL; }

int last_report_has(int line, const char *words)
{
    char expected[100];
    (void)snprintf(expected, sizeof expected, ".c:%d: %s", line, words);
    return last_report_says(expected);
}

int last_report_points_to(int line, const char *words)
{
    const char *found = strstr(last_report(), words);
    const char *address = found != NULL ? strstr(found, "0x") : NULL;
    if (address == NULL) return 0;
    printf("address %.*s is line %d\n", (int)strspn(address, "x0123456789abcdef"), address, line);
    return 1;
}

/* ---- Cases ---- */

void fail(const char *file, int line)
{
    if (failed_line != 0) return;
    failed_file = file;
    failed_line = line;
}

void run(const char *name, void (*test)(void))
{
    mymalloc_on_error(keep_report);
    failed_line = 0;
    test();
    CHECK(sbrk_calls == 0);
    CHECK(reports_read == reports_made);
    printf("%s %s\n", failed_line == 0 ? "ok" : "not ok", name);
    if (failed_line != 0)
        printf("#   %s:%d; the last report: %s\n", failed_file, failed_line,
               reports[(reports_made - 1) % MOST_REPORTS]);
    failed_cases += failed_line != 0;
    reports_read = reports_made;
}

void finish(void) { exit(failed_cases != 0); }

size_t size_of(const void *block) { return mymalloc_size(block); }
size_t live_blocks(void) { return mymalloc_stats().live_blocks; }

void *unseen(void *pointer)
{
    void *volatile copy = pointer;
    return copy;
}

size_t unseen_size(size_t size) { return (size_t)unseen((void *)size); }
