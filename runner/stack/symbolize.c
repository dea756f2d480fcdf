/* Turns frames into files, lines and functions. addr2line gives the lines, if it is installed and the
 * code was built with -g. Otherwise a frame is a module and an offset, and perhaps a symbol. */
#include "stack.h"

#include "../os/elf.h"
#include "../os/process.h"

#include "../../src/tool.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* ---- Running addr2line, with no shell ---- */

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

/* Gets the answers for a file of addresses, which has one in hexadecimal on each line. The caller
 * closes the reader's file. If addr2line can't be run, there are no answers. */
static void run_addr2line(const char *path, int addresses, struct system_reader *answers)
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

/* An address has one answer for its own line, and one for each call that it was inlined through. */
struct answer {
    char function[1024]; /* as in the source, perhaps cut short; or "" */
    char *line;          /* "FILE:LINE", or NULL. It lasts until the next answer is read. */
};

static bool ends_answers(const char *line)
{
    return line == NULL || (starts_with(line, "0x") && strchr(line, ':') == NULL);
}

/* Cuts a line down to "FILE:LINE". NULL if it has no line, as in "??:0" or "a.c:?". */
static char *file_and_line(char *line)
{
    char *remark = strstr(line, " (discriminator ");
    if (remark != NULL) *remark = '\0';
    const char *colon = strrchr(line, ':');
    const bool has_line = colon != NULL && colon[1] >= '1' && colon[1] <= '9';
    return has_line && !starts_with(line, "??") ? line : NULL;
}

/* False after an address's last answer. The next call is then about the next address. */
static bool read_answer(struct system_reader *answers, struct answer *answer)
{
    char *line = system_read_line(answers);
    if (ends_answers(line)) return false;
    struct text function = {answer->function, sizeof answer->function, 0};
    text_put(&function, strcmp(line, "??") != 0 ? line : "");
    line = system_read_line(answers);
    if (ends_answers(line)) return false;
    answer->line = file_and_line(line);
    return true;
}

/* ---- One frame's locations ---- */

static const struct location unknown_location = {.text = "(unknown caller)"};

/* An address within the call instruction, as the module's file numbers it. */
static size_t call_offset(const struct frame *frame)
{
    return frame->address - 1 - frame->module->bias;
}

/* A path is made relative if it is in the folder where the run began. NULL if there is no memory. */
static struct location *make_location(const char *text, const char *function)
{
    const size_t length = strlen(process_folder());
    if (length > 1 && starts_with(text, process_folder()) && text[length] == '/')
        text += length + 1;
    struct location *location = memory_keep(sizeof *location);
    if (location == NULL) return NULL;
    location->text = memory_keep_text(text);
    if (function != NULL && *function != '\0') location->function = memory_keep_text(function);
    return location->text != NULL ? location : NULL;
}

static struct location *location_by_line(struct answer *answer)
{
    struct location *location = make_location(answer->line, answer->function);
    if (location == NULL) return NULL;
    *strrchr(answer->line, ':') = '\0';
    location->file = memory_keep_text(answer->line);
    /* Inline functions of the C and C++ libraries, such as glibc's getline. */
    if (starts_with(answer->line, "/usr/include/") ||
        strstr(answer->line, "/include/bits/") != NULL ||
        strstr(answer->line, "/include/c++/") != NULL)
        location->owner = IN_SYSTEM_HEADER;
    if (strstr(answer->line, "/libstdc++-v3/") != NULL) location->owner = IN_RUNTIME;
    return location;
}

/* The C++ library's code can lie in the program: its templates do, and with -static-libstdc++ all of
 * it. Without lines, it is known by its linker names. */
static void set_owner_by_symbol(struct location *location, const char *symbol)
{
    static const char *const operators[] = {"_Znw", "_Zna", "_Zdl", "_Zda"};
    static const char *const namespaces[] = {"_ZSt", "_ZNS", "_ZNKS", "_ZN9__gnu_cxx"};
    for (size_t i = 0; i < sizeof operators / sizeof *operators; i++)
        if (starts_with(symbol, operators[i])) location->owner = IN_RUNTIME;
    for (size_t i = 0; i < sizeof namespaces / sizeof *namespaces; i++)
        if (starts_with(symbol, namespaces[i])) location->owner = IN_SYSTEM_HEADER;
}

/* In a stripped file, addr2line's `guess` is the nearest symbol that is left, however far away. So it
 * is only trusted to spell out a C++ name. Of our own functions, only malloc and the like are named. */
static struct location *location_by_offset(const struct frame *frame, struct elf_file file,
                                           const char *guess)
{
    static char buffer[PATH_MAX + 32];
    struct text text = {buffer, sizeof buffer, 0};
    const struct loaded_module *module = frame->module;
    text_format(&text, "%s%s0x%zx", module->path, *module->path != '\0' ? "+" : "",
                call_offset(frame));
    const char *symbol = elf_function_at(file, call_offset(frame), module->is_ours);
    if (symbol == NULL || !starts_with(symbol, "_Z")) return make_location(buffer, symbol);
    if (starts_with(symbol, "_Znw") && *guess == '\0') guess = "operator new(unsigned long)";
    if (starts_with(symbol, "_Zna") && *guess == '\0') guess = "operator new[](unsigned long)";
    struct location *location = make_location(buffer, *guess != '\0' ? guess : symbol);
    if (location != NULL) set_owner_by_symbol(location, symbol);
    return location;
}

static void symbolize_frame(struct frame *frame, struct system_reader *answers,
                            struct elf_file file)
{
    static struct answer answer;
    const struct location **end = &frame->location;
    frame->location = NULL;
    answer.function[0] = '\0';
    while (read_answer(answers, &answer)) {
        struct location *location = answer.line != NULL ? location_by_line(&answer) : NULL;
        if (location == NULL) continue;
        *end = location;
        end = &location->outer;
    }
    if (frame->location == NULL) frame->location = location_by_offset(frame, file, answer.function);
    if (frame->location == NULL) frame->location = &unknown_location;
}

/* ---- The queue ---- */

static struct frame *first_queued;

void symbolize_queue(uint32_t number)
{
    const struct stack *stack = stack_table_at(number);
    for (uint32_t i = 0; i < stack->depth; i++) {
        struct frame *frame = stack->frames[i];
        if (frame->location != NULL) continue;
        frame->location = &unknown_location;
        frame->next_queued = first_queued;
        first_queued = frame;
    }
}

/* A file of the addresses of the queued frames that share a path, or -1. */
static int list_addresses(const char *path)
{
    const int addresses = memfd_create("addresses", MFD_CLOEXEC);
    for (const struct frame *frame = first_queued; frame != NULL; frame = frame->next_queued) {
        char line[32];
        struct text text = {line, sizeof line, 0};
        text_format(&text, "%zx\n", call_offset(frame));
        if (frame->module->path != path || system_write(addresses, line, text.length)) continue;
        system_close(addresses);
        return -1;
    }
    return addresses;
}

/* Symbolizes the queued frames that lie in a module's file, and takes them off the queue. */
static void symbolize_module(const struct loaded_module *module)
{
    static struct system_reader answers;
    /* A file that has been rebuilt would give wrong names. */
    const char *path = module_is_unchanged(module) ? module->path : "";
    const int addresses = *path != '\0' && !module->is_ours ? list_addresses(path) : -1;
    run_addr2line(path, addresses, &answers);
    system_close(addresses);
    const struct elf_file file = elf_open(path);
    for (struct frame **link = &first_queued; *link != NULL;) {
        struct frame *frame = *link;
        if (frame->module->path == module->path) {
            symbolize_frame(frame, &answers, file);
            *link = frame->next_queued;
        } else {
            link = &frame->next_queued;
        }
    }
    elf_close(file);
    system_close(answers.file);
}

void symbolize_queued(void)
{
    const struct system_state saved = system_save_state();
    while (first_queued != NULL) symbolize_module(first_queued->module);
    system_restore_state(saved);
}

/* ---- What reports show ---- */

enum { USUAL_LOCATIONS = 8 };

static bool is_shown(const struct locations *shown, const struct location *location)
{
    for (size_t i = 0; i < shown->count; i++)
        if (shown->list[i] == location) return true;
    return false;
}

/* Lists the program's own lines, and a recursive call only once. With `keeps_frames`, every frame gets
 * a line, even one that comes again or lies wholly in the system's headers. */
static void list_locations(const struct stack *stack, size_t most, bool keeps_frames,
                           struct locations *shown)
{
    for (uint32_t i = 0; i < stack->depth; i++) {
        if (stack->frames[i]->is_hidden) continue;
        const size_t before = shown->count;
        for (const struct location *each = stack->frames[i]->location; each != NULL;
             each = each->outer) {
            const bool stands_for_frame = keeps_frames && each->owner == IN_SYSTEM_HEADER &&
                                          each->outer == NULL && shown->count == before;
            if (!keeps_frames && is_shown(shown, each)) continue;
            if (shown->count < most && (each->owner == IN_PROGRAM || stands_for_frame))
                shown->list[shown->count++] = each;
        }
    }
}

void symbolize_list(uint32_t number, struct locations *shown)
{
    const struct stack *stack = stack_table_at(number);
    const size_t given = (size_t)process_options()->stack;
    shown->count = 0;
    list_locations(stack, given != 0 ? given : USUAL_LOCATIONS, given != 0, shown);
    if (shown->count == 0) list_locations(stack, 1, true, shown);
    for (uint32_t i = 0; i < stack->depth && shown->count == 0; i++)
        if (!stack->frames[i]->module->is_ours && stack->frames[i]->location != NULL)
            shown->list[shown->count++] = stack->frames[i]->location;
    if (shown->count == 0) shown->list[shown->count++] = &unknown_location;
}

static size_t count_shared(const struct locations *a, const struct locations *b)
{
    size_t i = 0;
    while (i < a->count && i < b->count && strcmp(a->list[i]->text, b->list[i]->text) == 0) i++;
    return i;
}

size_t symbolize_shared_lines(uint32_t a, uint32_t b)
{
    struct locations left, right;
    symbolize_list(a, &left);
    symbolize_list(b, &right);
    return count_shared(&left, &right);
}

int symbolize_compare(uint32_t a, uint32_t b)
{
    struct locations left, right;
    symbolize_list(a, &left);
    symbolize_list(b, &right);
    const size_t i = count_shared(&left, &right);
    if (i == left.count || i == right.count) return (int)left.count - (int)right.count;
    return strverscmp(left.list[i]->text, right.list[i]->text);
}

bool symbolize_same_site(uint32_t a, uint32_t b)
{
    return process_options()->stack != 0 ? symbolize_compare(a, b) == 0
                                         : symbolize_shared_lines(a, b) > 0;
}

bool symbolize_any_name(uint32_t number, bool (*test)(const char *name))
{
    const struct stack *stack = stack_table_at(number);
    for (uint32_t i = 0; i < stack->depth; i++) {
        const struct frame *frame = stack->frames[i];
        if (!frame->module->is_ours && test(frame->module->path)) return true;
        for (const struct location *each = frame->location; each != NULL; each = each->outer)
            if (test(each->function) || test(each->file)) return true;
    }
    return false;
}
