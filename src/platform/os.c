/* Files, our module, memory and crashes, on each operating system. */
#include "os.h"

#if MYMALLOC_HOSTED
#include <signal.h>

/* ---- Files on POSIX ----
 *
 * ISO C leaves the names open, write, close, access, poll and fileno to the program, and if it has a
 * `write` of its own, the linker would give us that one. So we call rarer relatives of them.
 */
#if MYMALLOC_POSIX
#include <fcntl.h>
#include <sys/uio.h>
#include <time.h>

static int descriptor_open(const char *path, int flags)
{
    return openat(AT_FDCWD, path, flags, 0666);
}

#if defined(__GNUC__) && defined(__GLIBC__)
int descriptor_close(int descriptor) __asm__("__close");
#else
/* Closes through a stream, unless we are the real malloc, since a stream allocates. */
static int descriptor_close(int descriptor)
{
    FILE *stream = MYMALLOC_REPLACE ? NULL : fdopen(descriptor, "w");
    return stream != NULL ? fclose(stream) : close(descriptor);
}
#endif

#if defined(__GNUC__) && defined(__linux__)
int descriptor_of(FILE *stream) __asm__("fileno_unlocked");
#else
#define descriptor_of fileno
#endif

#ifdef __linux__ /* where sigprocmask acts on one thread, and needs no -pthread */
#define set_thread_mask sigprocmask
#else
#define set_thread_mask pthread_sigmask
#endif

/* The program may have pointed stderr at another descriptor, or at none. As the real malloc, we may be
 * inside stdio, and keep out of it. */
static int usual_standard_error(void)
{
    return MYMALLOC_REPLACE ? STDERR_FILENO : descriptor_of(stderr);
}

static int (*find_standard_error)(void) = usual_standard_error;

void file_set_standard_error(int (*find)(void)) { find_standard_error = find; }

void file_flush_standard_error(void)
{
    if (!MYMALLOC_REPLACE) (void)fflush(stderr);
}

bool file_open(struct plain_file *file, const char *path, bool append)
{
    const int flags = O_WRONLY | O_CREAT | (append ? O_APPEND : O_TRUNC);
    file->is_ours = path != NULL;
    file->descriptor = path != NULL ? descriptor_open(path, flags) : find_standard_error();
    file->stream = file->descriptor < 0 && path == NULL && !MYMALLOC_REPLACE ? stderr : NULL;
    return file->descriptor >= 0 || file->stream != NULL;
}

static bool write_all(int descriptor, const char *bytes, size_t count)
{
    const struct timespec millisecond = {0, 1000000};
    while (count > 0) {
        /* NOLINTNEXTLINE(performance-no-int-to-ptr): writev only reads, but takes no const */
        const struct iovec rest = {(void *)(uintptr_t)bytes, count};
        const ssize_t written = writev(descriptor, &rest, 1);
        if (written >= 0) {
            bytes += written;
            count -= (size_t)written;
        } else if (errno == EAGAIN) { /* the program has made the descriptor non-blocking */
            (void)nanosleep(&millisecond, NULL);
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

/* Discards a blocked signal if it has come since `before` was taken with sigpending. */
static void discard_new_signal(int number, const sigset_t *before)
{
    sigset_t now, only;
    if (sigismember(before, number) || sigpending(&now) != 0 || !sigismember(&now, number)) return;
    (void)sigemptyset(&only);
    (void)sigaddset(&only, number);
    (void)sigwait(&only, &number);
}

/* A pipe with no reader raises SIGPIPE, and a file past its size limit SIGXFSZ. Either would kill
 * the program for a write that it never made. */
bool file_write(const struct plain_file *file, const char *bytes, size_t count)
{
    if (!MYMALLOC_REPLACE && file->stream != NULL)
        return fwrite(bytes, 1, count, file->stream) == count;
    sigset_t blocked, old_mask, pending;
    (void)sigemptyset(&blocked);
    (void)sigaddset(&blocked, SIGPIPE);
    (void)sigaddset(&blocked, SIGXFSZ);
    (void)set_thread_mask(SIG_BLOCK, &blocked, &old_mask);
    (void)sigpending(&pending);
    const bool is_written = write_all(file->descriptor, bytes, count);
    const int error = errno;
    if (!is_written && error == EPIPE) discard_new_signal(SIGPIPE, &pending);
    if (!is_written && error == EFBIG) discard_new_signal(SIGXFSZ, &pending);
    (void)set_thread_mask(SIG_SETMASK, &old_mask, NULL);
    errno = error;
    return is_written;
}

bool file_close(const struct plain_file *file)
{
    return !file->is_ours || descriptor_close(file->descriptor) == 0;
}

#else /* ---- Files in ISO C, which has only streams ---- */

void file_flush_standard_error(void) {}

bool file_open(struct plain_file *file, const char *path, bool append)
{
    file->is_ours = path != NULL;
    file->stream = path != NULL ? fopen(path, append ? "a" : "w") : stderr;
    return file->stream != NULL;
}

bool file_write(const struct plain_file *file, const char *bytes, size_t count)
{
    return fwrite(bytes, 1, count, file->stream) == count;
}

/* Windows buffers stderr when it is not a terminal, and a crash would lose the report. */
bool file_close(const struct plain_file *file)
{
    return (file->is_ours ? fclose(file->stream) : fflush(file->stream)) == 0;
}

#endif

/* ---- Where reports go ---- */

static char log_file[4096]; /* empty for no log */

/* Opens the file anew each time, since the program may close any descriptor. */
static bool append_to_file(const char *path, const char *text)
{
    struct plain_file file;
    if (!file_open(&file, path, true)) return false;
    const bool is_written = file_write(&file, text, strlen(text));
    return file_close(&file) && is_written;
}

static void complain_of_log(const char *path)
{
    static bool has_complained;
    if (has_complained) return;
    has_complained = true;
    (void)append_to_file(NULL, "mymalloc: can't write the log to ");
    (void)append_to_file(NULL, path);
    (void)append_to_file(NULL, "; using standard error\n");
}

/* The program may change its folder later, so a relative path is made absolute now. */
void output_open_log(const char *path)
{
    size_t length = 0;
    if (!append_to_file(path, "")) {
        complain_of_log(path);
        return;
    }
#if MYMALLOC_POSIX
    if (*path != '/' && libc_getcwd(log_file, sizeof log_file - strlen(path) - 1) != NULL) {
        length = strlen(log_file);
        log_file[length++] = '/';
    }
#endif
    memcpy(log_file + length, path, strlen(path) + 1);
}

void output_write(const char *text)
{
    const int saved = errno;
    const bool has_log = log_file[0] != '\0';
    if (!has_log || !append_to_file(log_file, text)) {
        if (has_log) complain_of_log(log_file);
        (void)append_to_file(NULL, text);
    }
    errno = saved;
}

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
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, zeros = -1;
#else
    const int flags = MAP_PRIVATE, zeros = descriptor_open("/dev/zero", O_RDWR);
#endif
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, zeros, 0);
    if (zeros >= 0) (void)descriptor_close(zeros);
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

#endif
