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
static uint32_t frame_names[MOST_FRAMES];
static char name_buffer[1 << 26];
static struct text names = {name_buffer, sizeof name_buffer, FIRST_NAME};
static bool names_are_wanted;

static void ask_for_names(uint32_t stack)
{
    for (; stack != 0; stack = frames_at(stack)->callee) {
        if (frame_names[stack] != UNNAMED) continue;
        frame_names[stack] = NAME_WANTED;
        names_are_wanted = true;
    }
}

/* An address within the call instruction, as the module's file numbers it. */
static uintptr_t call_offset(const struct frame *frame)
{
    return frame->address - 1 - frame->binary->bias;
}

static void put_path(const char *path)
{
    const size_t length = strlen(process_folder());
    const bool inside = length > 1 && strncmp(path, process_folder(), length) == 0;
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
static void put_places(struct system_reader *answers, size_t start)
{
    bool only_system = true;
    for (char *line = NULL; (line = system_read_line(answers)) != NULL;) {
        if (strncmp(line, "0x", 2) == 0 && strchr(line, ':') == NULL) return;
        if (!trim_place(line) || (!only_system && is_in_system_header(line))) continue;
        if (only_system) names.length = start;
        only_system = only_system && is_in_system_header(line);
        put_path(line);
        end_string();
    }
}

static void name_frame(uint32_t number, struct system_reader *answers)
{
    const struct frame *frame = frames_at(number);
    const size_t start = names.length;
    put_places(answers, start);
    if (names.length == start) {
        put_path(frame->binary->path);
        put(&names, frame->binary->path[0] != '\0' ? "+0x" : "0x");
        put_number(&names, call_offset(frame), 16);
        end_string();
    }
    put(&names, "");
    end_string();
    frame_names[number] = names.length < names.size ? (uint32_t)start : UNNAMED;
}

static bool awaits_name(uint32_t frame, const struct binary *module)
{
    return frame_names[frame] == NAME_WANTED && frames_at(frame)->binary == module;
}

/* addr2line's answers for the module's frames from `first` on, or -1. */
static int answers_for(uint32_t first, uint32_t end)
{
    static char path[PATH_MAX];
    const int addresses = binaries_is_unchanged(frames_at(first)->binary)
                              ? memfd_create("addresses", MFD_CLOEXEC)
                              : -1;
    if (addresses < 0) return -1;
    bool written = true;
    for (uint32_t frame = first; written && frame < end; frame++) {
        char line[32];
        struct text text = {line, sizeof line, 0};
        if (!awaits_name(frame, frames_at(first)->binary)) continue;
        put_number(&text, call_offset(frames_at(frame)), 16);
        put(&text, "\n");
        written = write_descriptor(addresses, line, text.length) == (ssize_t)text.length;
    }
    memcpy(path, frames_at(first)->binary->path, strlen(frames_at(first)->binary->path) + 1);
    const int answers = written ? look_up_lines(path, addresses) : -1;
    system_close(addresses);
    return answers;
}

static void find_names(void)
{
    static struct system_reader answers;
    if (!names_are_wanted) return;
    names_are_wanted = false;
    const uint32_t end = frames_count();
    for (uint32_t first = 1; first < end; first++) {
        if (frame_names[first] != NAME_WANTED) continue;
        answers.next = answers.end = 0;
        answers.file = answers_for(first, end);
        (void)system_read_line(&answers); /* the first address */
        for (uint32_t frame = first; frame < end; frame++)
            if (awaits_name(frame, frames_at(first)->binary)) name_frame(frame, &answers);
        if (answers.file >= 0) system_close(answers.file);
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
    for (; stack != 0; stack = frames_at(stack)->callee) outermost_first[depth++] = stack;
    places->count = 0;
    while (depth-- > 0) {
        const char *name = name_buffer + frame_names[outermost_first[depth]];
        for (; *name != '\0' && places->count < most; name += strlen(name) + 1)
            places->names[places->count++] = name;
    }
    if (places->count == 0) places->names[places->count++] = stack_marker;
}

#endif
