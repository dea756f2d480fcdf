/* Turns return addresses into files, lines and functions. */
#include "stack.h"

#include "../os/elf.h"
#include "../os/os.h"
#include "../os/process.h"

#include "../../src/report/text.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

struct line_query {
    const char *path;
    int addresses, answers; /* files in memory */
};

/* The program may have closed its standard descriptors, so ours are first moved out of their way. */
static void set_standard_descriptors(const struct line_query *query)
{
    const int sources[] = {fcntl(query->addresses, F_DUPFD, 3), fcntl(query->answers, F_DUPFD, 3),
                           fcntl(system_open("/dev/null", O_WRONLY), F_DUPFD, 3)};
    for (int standard = 0; standard < 3; standard++) {
        system_close(standard);
        (void)dup2(sources[standard], standard);
    }
}

/* An empty environment keeps this library out. */
static int become_addr2line(void *data)
{
    static const char name[] = "/addr2line";
    const struct line_query *query = data;
    /* Addresses, inlined calls, functions, as the source spells them, from this file. */
    const char *const arguments[] = {name + 1, "-aifCe", query->path, NULL};
    const char *const environment[] = {NULL};
    set_standard_descriptors(query);
    for (const char *folder = process_search_path(); *folder != '\0';) {
        char program[PATH_MAX];
        const size_t length = strcspn(folder, ":");
        if (length > 0 && length + sizeof name <= sizeof program) {
            memcpy(mempcpy(program, folder, length), name, sizeof name);
            (void)syscall(SYS_execve, program, arguments, environment);
        }
        folder += length + (folder[length] == ':');
    }
    return 1;
}

/* A process that has called exec sends SIGCHLD to its parent, so that must be a helper too. */
static int wait_for_addr2line(void *query)
{
    static struct system_stack stack;
    return system_run_helper(become_addr2line, query, &stack) ? 0 : 1;
}

void addr2line_ask(const char *path, int addresses, struct system_reader *answers)
{
    static struct system_stack stack;
    struct line_query query = {path, addresses, memfd_create("lines", MFD_CLOEXEC)};
    answers->file = query.answers;
    answers->next = answers->end = 0;
    if (query.answers < 0 || lseek(addresses, 0, SEEK_SET) != 0) return;
    (void)process_run_unseen(wait_for_addr2line, &query, &stack);
    (void)lseek(query.answers, 0, SEEK_SET);
    (void)system_read_line(answers); /* the first address */
}

static bool ends_answers(const char *line)
{
    return line == NULL || (strncmp(line, "0x", 2) == 0 && strchr(line, ':') == NULL);
}

/* Cuts a line down to "FILE:LINE". NULL if it has no line, as in "??:0" or "a.c:?". */
static char *trimmed_place(char *line)
{
    char *remark = strstr(line, " (discriminator ");
    if (remark != NULL) *remark = '\0';
    const char *colon = strrchr(line, ':');
    const bool has_line = colon != NULL && colon[1] >= '1' && colon[1] <= '9';
    return has_line && strncmp(line, "??", 2) != 0 ? line : NULL;
}

bool addr2line_next(struct system_reader *answers, struct addr2line_answer *answer)
{
    char *line = system_read_line(answers);
    if (ends_answers(line)) return false;
    const size_t length = strcmp(line, "??") != 0 ? strnlen(line, sizeof answer->function - 1) : 0;
    memcpy(answer->function, line, length);
    answer->function[length] = '\0';
    line = system_read_line(answers);
    if (ends_answers(line)) return false;
    answer->place = trimmed_place(line);
    return true;
}

static const struct location unknown_place = {.text = "(unknown caller)"};
static const struct location wanted_place = {.text = "(unknown caller)"};
static const struct location borrowed_place = {.text = "(unknown caller)"};
static bool names_are_wanted;

/* Many deep stacks have a frame at the same address. Only the one with no callee is looked up. */
static struct frame *namesake_of(struct frame *frame)
{
    const uint32_t number = stack_table_find(0, frame->address);
    return number != 0 && stack_table_at(number)->module == frame->module ? stack_table_at(number)
                                                                          : frame;
}

void symbolize_queue(uint32_t stack)
{
    for (; stack != 0; stack = stack_table_at(stack)->callee) {
        struct frame *frame = stack_table_at(stack);
        if (frame->place != NULL) continue;
        struct frame *namesake = namesake_of(frame);
        if (namesake->place == NULL) namesake->place = &wanted_place;
        if (namesake != frame) frame->place = &borrowed_place;
        names_are_wanted = true;
    }
}

/* ---- One frame ---- */

/* An address within the call instruction, as the module's file numbers it. */
static uintptr_t call_offset(const struct frame *frame)
{
    return frame->address - 1 - frame->module->bias;
}

static const char *shortened_path(const char *path)
{
    const size_t length = strlen(process_folder());
    const bool inside = length > 1 && strncmp(path, process_folder(), length) == 0;
    return inside && path[length] == '/' ? path + length + 1 : path;
}

/* NULL if there is no memory. */
static struct location *make_place(const char *text, const char *function)
{
    struct location *place = memory_keep(sizeof *place);
    if (place == NULL) return NULL;
    place->text = memory_keep_text(shortened_path(text));
    if (function != NULL && *function != '\0') place->function = memory_keep_text(function);
    return place->text != NULL ? place : NULL;
}

static struct location *place_by_line(struct addr2line_answer *answer)
{
    struct location *place = make_place(answer->place, answer->function);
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
static struct location *place_by_offset(const struct frame *frame, struct symtab file,
                                        const char *guess)
{
    static char buffer[PATH_MAX + 32];
    struct text text = {buffer, sizeof buffer, 0};
    text_put(&text, frame->module->path);
    text_put(&text, frame->module->path[0] != '\0' ? "+0x" : "0x");
    text_put_number(&text, call_offset(frame), 16);
    const char *function = symtab_function_at(file, call_offset(frame));
    const bool is_mangled = function != NULL && strncmp(function, "_Z", 2) == 0;
    return make_place(buffer, is_mangled && *guess != '\0' ? guess : function);
}

static void name_frame(struct frame *frame, struct system_reader *answers, struct symtab file)
{
    static struct addr2line_answer answer;
    const struct location **end = &frame->place;
    frame->place = NULL;
    answer.function[0] = '\0';
    while (addr2line_next(answers, &answer)) {
        struct location *place = answer.place != NULL ? place_by_line(&answer) : NULL;
        if (place == NULL) continue;
        *end = place;
        end = &place->outer;
    }
    if (frame->place == NULL) frame->place = place_by_offset(frame, file, answer.function);
}

/* ---- One module's frames, among those from `first` up to `end` ---- */

static bool awaits_name(uint32_t number, const struct loaded_module *module)
{
    return stack_table_at(number)->place == &wanted_place &&
           stack_table_at(number)->module == module;
}

/* A file of their addresses, or -1. */
static int list_addresses(const struct loaded_module *module, uint32_t first, uint32_t end)
{
    const int addresses = memfd_create("addresses", MFD_CLOEXEC);
    for (uint32_t number = first; number < end; number++) {
        if (!awaits_name(number, module)) continue;
        char line[32];
        struct text text = {line, sizeof line, 0};
        text_put_number(&text, call_offset(stack_table_at(number)), 16);
        text_put(&text, "\n");
        if (!system_write(addresses, line, text.length)) {
            system_close(addresses);
            return -1;
        }
    }
    return addresses;
}

static void name_frames_of(const struct loaded_module *module, uint32_t first, uint32_t end)
{
    static struct system_reader answers;
    /* A file that has been rebuilt would give wrong names. */
    const char *path = module_is_unchanged(module) ? module->path : "";
    const int addresses = *path != '\0' ? list_addresses(module, first, end) : -1;
    addr2line_ask(path, addresses, &answers);
    system_close(addresses);
    const struct symtab file = symtab_open(path);
    for (uint32_t number = first; number < end; number++)
        if (awaits_name(number, module)) name_frame(stack_table_at(number), &answers, file);
    symtab_close(file);
    system_close(answers.file);
}

void symbolize_queued(void)
{
    if (!names_are_wanted) return;
    names_are_wanted = false;
    const struct system_state saved = system_save_state();
    const uint32_t end = stack_table_count();
    for (uint32_t number = 1; number < end; number++)
        if (stack_table_at(number)->place == &wanted_place)
            name_frames_of(stack_table_at(number)->module, number, end);
    for (uint32_t number = 1; number < end; number++)
        if (stack_table_at(number)->place == &borrowed_place)
            stack_table_at(number)->place = namesake_of(stack_table_at(number))->place;
    system_restore_state(saved);
}

/* ---- What reports show ---- */

/* The system's headers are left out, unless the frame has nothing else. */
static void list_frame(const struct frame *frame, size_t most, struct locations *names)
{
    const size_t before = names->count;
    for (const struct location *place = frame->place; place != NULL; place = place->outer) {
        const bool is_last_chance = place->outer == NULL && names->count == before;
        if (names->count < most && (!place->is_in_system_header || is_last_chance))
            names->places[names->count++] = place;
    }
}

/* Likewise the hidden frames, unless the stack has nothing else. */
void symbolize_list(uint32_t stack, size_t most, struct locations *names)
{
    uint32_t outermost_first[MOST_STACK_DEPTH];
    size_t depth = 0;
    for (; stack != 0; stack = stack_table_at(stack)->callee) outermost_first[depth++] = stack;
    if (most == 0) most = 1;
    names->count = 0;
    for (size_t i = depth; i-- > 0;)
        if (!stack_table_at(outermost_first[i])->hidden)
            list_frame(stack_table_at(outermost_first[i]), most, names);
    if (names->count == 0 && depth > 0)
        list_frame(stack_table_at(outermost_first[depth - 1]), 1, names);
    if (names->count == 0) names->places[names->count++] = &unknown_place;
}
