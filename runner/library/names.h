/* Gives frames their names: "list.c:14", or "/usr/bin/awk+0x1d3f" where no line is known.
 *
 * Callers first ask for the stacks that they need, and then have them all named at once, since
 * addr2line is slow to start. A name is kept for good. The heap's lock guards all this.
 */
#ifndef MYMALLOC_RUN_NAMES_H
#define MYMALLOC_RUN_NAMES_H

#include "../../src/report/text.h"
#include "addr2line.h"
#include "frames.h"
#include "sites.h"

/* A frame's name is an offset in here, or one of the first two. At the offset is a string for each
 * place, from the innermost inlined call outwards, and then an empty one. */
enum { UNNAMED, NAME_WANTED, FIRST_NAME };
static char name_buffer[1 << 26];
static struct text names = {name_buffer, sizeof name_buffer, FIRST_NAME};
static bool names_are_wanted;

static void ask_for_names(uint32_t stack)
{
    for (; stack != 0; stack = frames[stack].callee) {
        if (frames[stack].name != UNNAMED) continue;
        frames[stack].name = NAME_WANTED;
        names_are_wanted = true;
    }
}

/* An address within the call instruction, as the module's file numbers it. */
static uintptr_t call_offset(const struct frame *frame)
{
    return frame->address - 1 - frame->module->bias;
}

static void put_path(const char *path)
{
    const size_t length = strlen(process.folder);
    const bool inside = length > 1 && strncmp(path, process.folder, length) == 0;
    put(&names, inside && path[length] == '/' ? path + length + 1 : path);
}

/* Steps over the terminator, so that it stays. */
static void end_string(void) { names.length++; }

/* Inline functions of the C and C++ libraries, such as glibc's getline. */
static bool is_in_system_header(const char *place)
{
    return strncmp(place, "/usr/include/", 13) == 0 || strstr(place, "/include/c++/") != NULL;
}

/* Reads one address's places. The system's headers are left out, unless there is nothing else. */
static void put_places(struct line_reader *answers, size_t start)
{
    bool only_system = true;
    for (char *line = NULL; (line = read_next_line(answers)) != NULL;) {
        if (strncmp(line, "0x", 2) == 0 && strchr(line, ':') == NULL) return;
        if (!trim_place(line) || (!only_system && is_in_system_header(line))) continue;
        if (only_system) names.length = start;
        only_system = only_system && is_in_system_header(line);
        put_path(line);
        end_string();
    }
}

static void name_frame(struct frame *frame, struct line_reader *answers)
{
    const size_t start = names.length;
    put_places(answers, start);
    if (names.length == start) {
        put_path(frame->module->path);
        put(&names, frame->module->path[0] != '\0' ? "+0x" : "0x");
        put_number(&names, call_offset(frame), 16);
        end_string();
    }
    put(&names, "");
    end_string();
    frame->name = names.length < names.size ? (uint32_t)start : UNNAMED;
}

static bool awaits_name(const struct frame *frame, const struct module *module)
{
    return frame->name == NAME_WANTED && frame->module == module;
}

/* addr2line's answers for the module's frames from `first` on, or -1. */
static int answers_for(const struct frame *first, const struct frame *end)
{
    static char path[PATH_MAX];
    const int addresses = is_unchanged(first->module) ? memfd_create("addresses", MFD_CLOEXEC) : -1;
    if (addresses < 0) return -1;
    bool written = true;
    for (const struct frame *frame = first; written && frame < end; frame++) {
        char line[32];
        struct text text = {line, sizeof line, 0};
        if (!awaits_name(frame, first->module)) continue;
        put_number(&text, call_offset(frame), 16);
        put(&text, "\n");
        written = write_descriptor(addresses, line, text.length) == (ssize_t)text.length;
    }
    memcpy(path, first->module->path, sizeof path);
    const int answers = written ? look_up_lines(path, addresses) : -1;
    (void)close_descriptor(addresses);
    return answers;
}

static void find_names(void)
{
    static struct line_reader answers;
    if (!names_are_wanted) return;
    names_are_wanted = false;
    struct frame *const end = frames + frames_in_use();
    for (struct frame *first = frames; first < end; first++) {
        if (first->name != NAME_WANTED) continue;
        answers.next = answers.end = 0;
        answers.file = answers_for(first, end);
        (void)read_next_line(&answers); /* the first address */
        for (struct frame *frame = first; frame < end; frame++)
            if (awaits_name(frame, first->module)) name_frame(frame, &answers);
        if (answers.file >= 0) (void)close_descriptor(answers.file);
    }
}

/* A named stack, innermost place first. */
struct places {
    size_t count;
    const char *names[DEEPEST_STACK];
};

static void list_places(uint32_t stack, size_t most, struct places *places)
{
    uint32_t outermost_first[DEEPEST_STACK];
    size_t depth = 0;
    for (; stack != 0; stack = frames[stack].callee) outermost_first[depth++] = stack;
    places->count = 0;
    while (depth-- > 0) {
        const char *name = name_buffer + frames[outermost_first[depth]].name;
        for (; *name != '\0' && places->count < most; name += strlen(name) + 1)
            places->names[places->count++] = name;
    }
    if (places->count == 0) places->names[places->count++] = stack_marker;
}

#endif
