/* Our module, memory and crashes, on each operating system. */
#include "os.h"

#include <signal.h>
#if MYMALLOC_POSIX
#include <fcntl.h>
#endif

/* ---- Our module. Each linker has a name for its first byte. Where we know none, its size is 0. ---- */

#if defined(__GNUC__) && defined(__linux__)
#include <link.h>
#include <sys/auxv.h>

/* The linker defines these two. They get no asm labels, with which gcc forgets `hidden`: we would get another module's _end. */
extern __attribute__((weak, visibility("hidden"))) const char __ehdr_start[], _end[];

uintptr_t module_start(void) { return (uintptr_t)__ehdr_start; }

static size_t module_size(void)
{
    return module_start() != 0 ? (uintptr_t)_end - module_start() : 0;
}

bool module_is_program(void) { return getauxval(AT_PHDR) - module_start() < module_size(); }

#define CAN_FIND_THE_PROGRAM 1

/* The kernel says where the program's table of segments is, and the table lists itself first. */
bool module_program_has(uintptr_t address)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)getauxval(AT_PHDR);
    if (segments == NULL || segments[0].p_type != PT_PHDR) return false;
    const uintptr_t offset = address - (uintptr_t)segments + segments[0].p_vaddr;
    for (size_t i = getauxval(AT_PHNUM); i-- > 0;)
        if (segments[i].p_type == PT_LOAD && offset - segments[i].p_vaddr < segments[i].p_memsz)
            return true;
    return false;
}

/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
const char *module_program_path(void) { return (const char *)getauxval(AT_EXECFN); }

/* The start of struct dl_phdr_info, which <link.h> keeps from strict builds. */
struct loaded_file {
    ElfW(Addr) shift;
    const char *path;
    const ElfW(Phdr) * segments;
    ElfW(Half) count;
};
int for_each_loaded_file(int (*visit)(struct loaded_file *, size_t, void *),
                         void *search) __asm__("dl_iterate_phdr");

struct code_search {
    uintptr_t address;
    const char *library;
};

static int search_loaded_file(struct loaded_file *file, size_t size, void *data)
{
    struct code_search *search = (struct code_search *)data;
    const uintptr_t address = search->address - file->shift;
    (void)size;
    for (size_t i = 0; i < file->count; i++) {
        const ElfW(Phdr) *segment = &file->segments[i];
        if (segment->p_type != PT_LOAD || address - segment->p_vaddr >= segment->p_memsz) continue;
        search->address = address;
        if ((uintptr_t)file->segments != getauxval(AT_PHDR)) search->library = file->path;
        return 1;
    }
    return 0;
}

uintptr_t module_link_address(uintptr_t code, const char **library)
{
    struct code_search search = {code, NULL};
    (void)for_each_loaded_file(search_loaded_file, &search);
    *library = search.library;
    return search.address;
}

#elif defined(__GNUC__) && defined(__APPLE__) && defined(__LP64__)
#include <mach-o/loader.h>

extern const char our_header[] __asm__("___dso_handle") __attribute__((visibility("hidden")));

uintptr_t module_start(void) { return (uintptr_t)our_header; }
#define MACH_HEADER ((const struct mach_header_64 *)(const void *)our_header)

/* Adds up the readable segments, which lie end to end. Their load commands follow the header. */
static size_t module_size(void)
{
    size_t size = 0;
    const char *next = our_header + sizeof *MACH_HEADER;
    for (uint32_t i = 0; i < MACH_HEADER->ncmds; i++) {
        const struct segment_command_64 *command =
            (const struct segment_command_64 *)(const void *)next;
        if (command->cmd == LC_SEGMENT_64 && command->initprot != 0) size += command->vmsize;
        next += command->cmdsize;
    }
    return size;
}

bool module_is_program(void) { return MACH_HEADER->filetype == MH_EXECUTE; }

/* A program is linked to start at 4 GiB, and a library at 0. */
uintptr_t module_link_address(uintptr_t code, const char **library)
{
    const uintptr_t linked_start = module_is_program() ? UINT64_C(1) << 32 : 0;
    *library = NULL;
    return module_has(code) ? code - module_start() + linked_start : code;
}

#elif defined(__MINGW32__)
extern const char our_header[] __asm__(MYMALLOC_PREFIX "__ImageBase");

uintptr_t module_start(void) { return (uintptr_t)our_header; }

static uint32_t header_number(size_t offset)
{
    uint32_t number = 0;
    copy_bytes(&number, our_header + offset, sizeof number);
    return number;
}

/* The DOS header says where the PE header is, and that has the size. */
enum { PE_HEADER_AT = 0x3C, SIZE_AT = 80 };
static size_t pe_header(void) { return header_number(PE_HEADER_AT); }
static size_t module_size(void) { return header_number(pe_header() + SIZE_AT); }

bool module_is_program(void) { return true; } /* nothing on Windows needs to know */

struct HINSTANCE__;
EXTERN_C __declspec(dllimport) unsigned long __stdcall GetModuleFileNameA(
    struct HINSTANCE__ *module, char *path, unsigned long size);

/* The loader writes over the header's ImageBase, so that is read from the file. */
static uintptr_t linked_start(void)
{
    enum { BASE_AT = sizeof(uintptr_t) == 8 ? 48 : 52 };
    uintptr_t start = module_start(), base = 0;
    char path[FILENAME_MAX] = "";
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    (void)GetModuleFileNameA((struct HINSTANCE__ *)start, path, sizeof path - 1);
    FILE *file = fopen(path, "rb");
    if (file == NULL) return start;
    const long offset = (long)pe_header() + BASE_AT;
    if (fseek(file, offset, SEEK_SET) == 0 && fread(&base, sizeof base, 1, file) == 1) start = base;
    (void)fclose(file);
    return start;
}

uintptr_t module_link_address(uintptr_t code, const char **library)
{
    *library = NULL;
    return module_has(code) ? code - module_start() + linked_start() : code;
}

#else
uintptr_t module_start(void) { return 0; }
static size_t module_size(void) { return 0; }
bool module_is_program(void) { return false; }

uintptr_t module_link_address(uintptr_t code, const char **library)
{
    *library = NULL;
    return code;
}
#endif

#ifndef CAN_FIND_THE_PROGRAM
const char *module_program_path(void) { return NULL; }

bool module_program_has(uintptr_t address)
{
    (void)address;
    return false;
}
#endif

bool module_has(uintptr_t address)
{
    const size_t size = module_size();
    return size == 0 || address - module_start() < size;
}

/* ---- Memory ---- */

bool host_seems_a_variable(const void *pointer)
{
    const char here = 0;
    const uintptr_t address = (uintptr_t)pointer;
    return address - module_start() < module_size() || address - (uintptr_t)&here < 0x20000;
}

/* The kernel tries the string as a file's name, and says EFAULT where we would crash. */
bool host_can_read(const char *text)
{
#if MYMALLOC_POSIX
    const int saved = errno;
    const bool readable = faccessat(AT_FDCWD, text, F_OK, 0) == 0 || errno != EFAULT;
    errno = saved;
    return readable;
#else
    return text != NULL;
#endif
}

/* calloc may be our own, and Valgrind would take all of our blocks for one of calloc's. */
#if MYMALLOC_POSIX && (MYMALLOC_REPLACE || MYMALLOC_VALGRIND)
#include <sys/mman.h>

void *host_memory(size_t size)
{
#if defined(MAP_ANONYMOUS) && defined(MAP_NORESERVE)
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
#else /* strict POSIX */
    const struct plain_file zeros = {NULL, openat(AT_FDCWD, "/dev/zero", O_RDWR), true};
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, zeros.descriptor, 0);
    if (zeros.descriptor >= 0) (void)file_close(&zeros);
#endif
    return memory != MAP_FAILED ? memory : NULL; /* NOLINT(performance-no-int-to-ptr) */
}
#else
void *host_memory(size_t size) { return MYMALLOC_REPLACE ? NULL : libc_calloc(1, size); }
#endif

/* ---- Crashes ---- */

typedef void signal_handler(int number);

static const int fatal_signals[] = {
#ifdef SIGBUS
    SIGBUS,
#endif
    SIGSEGV, SIGILL, SIGFPE, SIGABRT};

static void (*volatile crash_last_words)(void);

#if MYMALLOC_POSIX
static void swap_handler(int number, signal_handler *expected, signal_handler *handler)
{
    struct sigaction action;
    if (sigaction(number, NULL, &action) != 0 || action.sa_handler != expected) return;
    action.sa_handler = handler;
    action.sa_flags = 0;
    (void)sigaction(number, &action, NULL);
}
#else /* ISO C can look at a handler only by changing it */
static void swap_handler(int number, signal_handler *expected, signal_handler *handler)
{
    signal_handler *found = signal(number, handler);
    if (found != expected && found != SIG_ERR) (void)signal(number, found);
}
#endif

/* Resets the signal itself, since a program's later handler may call this one as the default. */
static void on_fatal_signal(int number)
{
    crash_stop_watching();
    crash_last_words();
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

static void swap_handlers(signal_handler *expected, signal_handler *handler)
{
    for (size_t i = 0; i < sizeof fatal_signals / sizeof *fatal_signals; i++)
        swap_handler(fatal_signals[i], expected, handler);
}

void crash_watch(void (*last_words)(void))
{
    crash_last_words = last_words;
    swap_handlers(SIG_DFL, on_fatal_signal);
}

void crash_stop_watching(void)
{
    if (crash_last_words != NULL) swap_handlers(on_fatal_signal, SIG_DFL);
}
