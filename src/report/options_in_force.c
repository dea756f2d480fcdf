#include "options_in_force.h"

#include "../platform/os.h"
#include "text.h"

static struct options options_in_force;

const struct options *settings(void) { return &options_in_force; }

void settings_read(void)
{
    static bool has_read;
    if (has_read) return;
    has_read = true;
    options_read(&options_in_force, output_write);
    if (options_in_force.help) options_print_help(output_write);
    if (options_in_force.log[0] != '\0') output_open_log(options_in_force.log);
}

void settings_warn(const char *format, ...)
{
    char line[2 * LONGEST_VALUE];
    struct text text = {line, sizeof line, 0};
    va_list list;
    va_start(list, format);
    text_put(&text, "mymalloc: ");
    text_format_list(&text, format, list);
    text_put(&text, "\n");
    va_end(list);
    output_write(line);
}
