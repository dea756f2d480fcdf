/* Any text is safe as MYMALLOC_OPTIONS, and leaves only values that are in range. */
#define MYMALLOC_JOINED
// NOLINTBEGIN(bugprone-suspicious-include)
#include "../../src/report/options.c"
#include "../../src/report/text.c"
// NOLINTEND(bugprone-suspicious-include)

static void expect_one_line(const char *line)
{
    if (strchr(line, '\n') != line + strlen(line) - 1) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct options options = {0};
    char *text = calloc(size + 1, 1);
    options_parse(memcpy(text, data, size), &options, expect_one_line);
    free(text);
    const bool heap_is_possible =
        options.heap == 0 || (options.heap >= 6 && options.heap <= 1 << 30);
    if (!heap_is_possible || options.exitcode > 255 || strlen(options.map) > size) abort();
    if (options.stack > 64 || strlen(options.log) > size) abort();
    return 0;
}
