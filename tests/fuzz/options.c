/* Any text is safe as MYMALLOC_OPTIONS, and leaves only values that are in range. */
#include "../../src/report/options.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static FILE *complaints;
    struct options options = {0};
    char *text = calloc(size + 1, 1);
    if (complaints == NULL) complaints = fopen("/dev/null", "w");
    parse_options(memcpy(text, data, size), &options, complaints);
    free(text);
    const bool heap_is_possible =
        options.heap == 0 || (options.heap >= 6 && options.heap <= 1 << 30);
    if (!heap_is_possible || options.exitcode > 255 || strlen(options.map) > size) abort();
    return 0;
}
