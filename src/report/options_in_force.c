#include "options_in_force.h"

#if MYMALLOC_HOSTED
#include "../platform/os.h"
#include "text.h"

static struct options options_in_force;
static bool has_read_options;

const struct options *settings(void) { return &options_in_force; }
bool settings_is_pedantic(void) { return options_in_force.pedantic; }
bool settings_may_be_pedantic(void) { return options_in_force.pedantic || !has_read_options; }

size_t settings_fail_at(void)
{
    return options_in_force.fail_at <= SIZE_MAX ? (size_t)options_in_force.fail_at : 0;
}

void settings_complain(const char *first, const char *second, const char *third, const char *fourth)
{
    const char *const words[] = {"mymalloc: ", first, second, third, fourth, "\n"};
    char line[2 * LONGEST_VALUE];
    struct text text = {line, sizeof line, 0};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (words[i] != NULL) text_put(&text, words[i]);
    output_write(line);
}

void settings_read(void)
{
    if (has_read_options) return;
    has_read_options = true;
    options_read(&options_in_force, output_write);
    if (options_in_force.help) options_print_help(output_write);
    if (options_in_force.log[0] != '\0') output_open_log(options_in_force.log);
}

#else
bool settings_is_pedantic(void) { return false; }
bool settings_may_be_pedantic(void) { return false; }
size_t settings_fail_at(void) { return 0; }
#endif
