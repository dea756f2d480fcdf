/* The run-time options in force. Firmware has none. */
#ifndef MYMALLOC_SETTINGS_H
#define MYMALLOC_SETTINGS_H

#include "text.h"

#if MYMALLOC_HOSTED
#include "options.h"
#include "output.h"

static struct options options; /* written once, by the first call */

static inline bool is_pedantic(void) { return options.pedantic; }

/* "mymalloc: ", the words that are not NULL, and a newline. */
static inline void complain(const char *first, const char *second, const char *third,
                            const char *fourth)
{
    const char *const words[] = {"mymalloc: ", first, second, third, fourth, "\n"};
    char line[2 * LONGEST_VALUE];
    struct text text = {line, sizeof line, 0};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (words[i] != NULL) put(&text, words[i]);
    write_report_text(line);
}

static inline void complain_of_no_room(size_t size)
{
    char sizes[64];
    struct text text = {sizes, sizeof sizes, 0};
    put_number(&text, size, 10);
    put(&text, "; using ");
    put_count(&text, MYMALLOC_HEAP_SIZE, " byte");
    complain("the system has no room for heap=", sizes, NULL, NULL);
}

static inline void read_settings(void)
{
    struct plain_file file;
    HOOK_DEFAULTS(&options);
    read_options(&options, write_report_text);
    if (options.help) write_report_text(options_help);
    if (options.log[0] == '\0') return;
    if (open_plain_file(&file, options.log, true) && close_plain_file(&file))
        choose_log(options.log);
    else
        complain("can't write the log to ", options.log, "; using standard error", NULL);
}
#else
static inline bool is_pedantic(void) { return false; }
#endif

#endif
