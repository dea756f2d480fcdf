#include "names.h"

#include "../../src/report/text.h"
#include "addr2line.h"
#include "callers.h"
#include "frames.h"
#include "memory.h"
#include "process.h"
#include "symtab.h"

#include <string.h>
#include <sys/mman.h>

static const struct named_place unknown_place = {.text = "(unknown caller)"};
static const struct named_place wanted_place = {.text = "(unknown caller)"};
static const struct named_place borrowed_place = {.text = "(unknown caller)"};
static bool names_are_wanted;

/* Many deep stacks have a frame at the same address. Only the one with no callee is looked up. */
static struct frame *namesake_of(struct frame *frame)
{
    const uint32_t number = frames_find(0, frame->address);
    return number != 0 && frames_at(number)->binary == frame->binary ? frames_at(number) : frame;
}

void names_ask(uint32_t stack)
{
    for (; stack != 0; stack = frames_at(stack)->callee) {
        struct frame *frame = frames_at(stack);
        if (frame->place != NULL) continue;
        struct frame *namesake = namesake_of(frame);
        if (namesake->place == NULL) namesake->place = &wanted_place;
        if (namesake != frame) frame->place = &borrowed_place;
        names_are_wanted = true;
    }
}

/* ---- One frame ---- */

/* An address within the call instruction, as the binary's file numbers it. */
static uintptr_t call_offset(const struct frame *frame)
{
    return frame->address - 1 - frame->binary->bias;
}

static const char *shortened_path(const char *path)
{
    const size_t length = strlen(process_folder());
    const bool inside = length > 1 && strncmp(path, process_folder(), length) == 0;
    return inside && path[length] == '/' ? path + length + 1 : path;
}

/* NULL if there is no memory. */
static struct named_place *make_place(const char *text, const char *function)
{
    struct named_place *place = memory_keep(sizeof *place);
    if (place == NULL) return NULL;
    place->text = memory_keep_text(shortened_path(text));
    if (function != NULL && *function != '\0') place->function = memory_keep_text(function);
    return place->text != NULL ? place : NULL;
}

static struct named_place *place_by_line(struct addr2line_answer *answer)
{
    struct named_place *place = make_place(answer->place, answer->function);
    if (place == NULL) return NULL;
    *strrchr(answer->place, ':') = '\0';
    place->file = memory_keep_text(answer->place);
    /* Inline functions of the C and C++ libraries, such as glibc's getline. */
    place->is_in_system_header = strncmp(answer->place, "/usr/include/", 13) == 0 ||
                                 strstr(answer->place, "/include/bits/") != NULL ||
                                 strstr(answer->place, "/include/c++/") != NULL;
    return place;
}

/* In a stripped file, addr2line's `guess` is the nearest symbol that is left, however far away. So
 * it is only trusted to spell out a C++ name. */
static struct named_place *place_by_offset(const struct frame *frame, struct symtab file,
                                           const char *guess)
{
    static char buffer[PATH_MAX + 32];
    struct text text = {buffer, sizeof buffer, 0};
    text_put(&text, frame->binary->path);
    text_put(&text, frame->binary->path[0] != '\0' ? "+0x" : "0x");
    text_put_number(&text, call_offset(frame), 16);
    const char *function = symtab_function_at(file, call_offset(frame));
    const bool is_mangled = function != NULL && strncmp(function, "_Z", 2) == 0;
    return make_place(buffer, is_mangled && *guess != '\0' ? guess : function);
}

static void name_frame(struct frame *frame, struct system_reader *answers, struct symtab file)
{
    static struct addr2line_answer answer;
    const struct named_place **end = &frame->place;
    frame->place = NULL;
    answer.function[0] = '\0';
    while (addr2line_next(answers, &answer)) {
        struct named_place *place = answer.place != NULL ? place_by_line(&answer) : NULL;
        if (place == NULL) continue;
        *end = place;
        end = &place->outer;
    }
    if (frame->place == NULL) frame->place = place_by_offset(frame, file, answer.function);
}

/* ---- One binary's frames, among those from `first` up to `end` ---- */

static bool awaits_name(uint32_t number, const struct binary *binary)
{
    return frames_at(number)->place == &wanted_place && frames_at(number)->binary == binary;
}

/* A file of their addresses, or -1. */
static int list_addresses(const struct binary *binary, uint32_t first, uint32_t end)
{
    const int addresses = memfd_create("addresses", MFD_CLOEXEC);
    for (uint32_t number = first; number < end; number++) {
        if (!awaits_name(number, binary)) continue;
        char line[32];
        struct text text = {line, sizeof line, 0};
        text_put_number(&text, call_offset(frames_at(number)), 16);
        text_put(&text, "\n");
        if (!system_write(addresses, line, text.length)) {
            system_close(addresses);
            return -1;
        }
    }
    return addresses;
}

static void name_frames_of(const struct binary *binary, uint32_t first, uint32_t end)
{
    static struct system_reader answers;
    /* A file that has been rebuilt would give wrong names. */
    const char *path = binaries_is_unchanged(binary) ? binary->path : "";
    const int addresses = *path != '\0' ? list_addresses(binary, first, end) : -1;
    addr2line_ask(path, addresses, &answers);
    system_close(addresses);
    const struct symtab file = symtab_open(path);
    for (uint32_t number = first; number < end; number++)
        if (awaits_name(number, binary)) name_frame(frames_at(number), &answers, file);
    symtab_close(file);
    system_close(answers.file);
}

void names_find(void)
{
    if (!names_are_wanted) return;
    names_are_wanted = false;
    const struct system_state saved = system_save_state();
    const uint32_t end = frames_count();
    for (uint32_t number = 1; number < end; number++)
        if (frames_at(number)->place == &wanted_place)
            name_frames_of(frames_at(number)->binary, number, end);
    for (uint32_t number = 1; number < end; number++)
        if (frames_at(number)->place == &borrowed_place)
            frames_at(number)->place = namesake_of(frames_at(number))->place;
    system_restore_state(saved);
}

/* ---- What reports show ---- */

/* The system's headers are left out, unless the frame has nothing else. */
static void list_frame(const struct frame *frame, size_t most, struct names *names)
{
    const size_t before = names->count;
    for (const struct named_place *place = frame->place; place != NULL; place = place->outer) {
        const bool is_last_chance = place->outer == NULL && names->count == before;
        if (names->count < most && (!place->is_in_system_header || is_last_chance))
            names->places[names->count++] = place;
    }
}

/* Likewise the hidden frames, unless the stack has nothing else. */
void names_list(uint32_t stack, size_t most, struct names *names)
{
    uint32_t outermost_first[CALLERS_MOST];
    size_t depth = 0;
    for (; stack != 0; stack = frames_at(stack)->callee) outermost_first[depth++] = stack;
    if (most == 0) most = 1;
    names->count = 0;
    for (size_t i = depth; i-- > 0;)
        if (!frames_at(outermost_first[i])->hidden)
            list_frame(frames_at(outermost_first[i]), most, names);
    if (names->count == 0 && depth > 0) list_frame(frames_at(outermost_first[depth - 1]), 1, names);
    if (names->count == 0) names->places[names->count++] = &unknown_place;
}
