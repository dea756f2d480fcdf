#include "sanitizers.h"

#include "../library/symtab.h"
#include "fail.h"
#include "format.h"

#include <string.h>

static const struct sanitizer {
    const char *name, *flag, *abbreviation;
} sanitizers[] = {
    {"AddressSanitizer", "address", "asan"}, {"HWAddressSanitizer", "hwaddress", "hwasan"},
    {"ThreadSanitizer", "thread", "tsan"},   {"MemorySanitizer", "memory", "msan"},
    {"LeakSanitizer", "leak", "lsan"}, /* last, since others contain it */
};
enum { SANITIZER_COUNT = sizeof sanitizers / sizeof *sanitizers };

static void refuse_sanitized(const char *path, const struct sanitizer *sanitizer)
{
    fail_to_check(path, format_text("it uses %s, which has its own malloc; build it without "
                                    "-fsanitize=%s",
                                    sanitizer->name, sanitizer->flag));
}

void sanitizers_check_program(const char *path)
{
    const struct symtab file = symtab_open(path);
    for (const struct sanitizer *each = sanitizers; each < sanitizers + SANITIZER_COUNT; each++)
        if (symtab_has_strong(file, format_text("__%s_init", each->abbreviation)))
            refuse_sanitized(path, each);
    symtab_close(file);
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

void sanitizers_check_library(const char *path, const char *library)
{
    for (const struct sanitizer *each = sanitizers; each < sanitizers + SANITIZER_COUNT; each++)
        if (starts_with(library, format_text("lib%s.so", each->abbreviation)) ||
            starts_with(library, format_text("libclang_rt.%s", each->abbreviation)))
            refuse_sanitized(path, each);
}
