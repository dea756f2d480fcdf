/* What a map is drawn on: a file with a buffer, which remembers the first write that failed. */
#ifndef MYMALLOC_CANVAS_H
#define MYMALLOC_CANVAS_H

#include "../platform/file.h"

#if MYMALLOC_HOSTED

struct canvas {
    struct plain_file file;
    bool is_svg;
    int error; /* from errno, or 0 */
    size_t length;
    char buffer[1024];
};

/* The path "-" is standard error. False, with errno set, on failure. */
INTERNAL bool canvas_open(struct canvas *canvas, const char *path);

/* False, with errno set, if anything was lost. */
INTERNAL bool canvas_close(struct canvas *canvas);

/* Like printf, for less than half the buffer at a time. Names of any length go to canvas_print_name. */
FORMATS(2, 3) INTERNAL void canvas_print(struct canvas *canvas, const char *format, ...);

/* A name from the client's program stays text: it adds no markup, and no line. */
INTERNAL void canvas_print_name(struct canvas *canvas, const char *name);

#endif
#endif
