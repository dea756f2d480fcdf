/* System calls, memory for the runner's own tables, the list of mappings, a lock and a sort. */
#include "os.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* ---- System calls ---- */

enum { MASK_BYTES = _NSIG / 8 }; /* the size of the kernel's signal mask */

int clone_process(int (*job)(void *), void *stack, int flags, void *argument,
                  ...) __asm__("__clone");

int system_open(const char *path, int flags) { return openat(AT_FDCWD, path, flags | O_CLOEXEC); }

ssize_t system_read(int file, void *bytes, size_t count)
{
    return syscall(SYS_read, file, bytes, count);
}

void system_close(int file)
{
    if (file >= 0) (void)syscall(SYS_close, file);
}

bool system_write(int file, const void *bytes, size_t count)
{
    return syscall(SYS_write, file, bytes, count) == (long)count;
}

/* rt_sigprocmask reads the new mask before it finds that the request makes no sense. */
bool system_can_read(uintptr_t address)
{
    enum { NO_SUCH_REQUEST = -1 };
    if (address == 0) return false;
    const int saved = errno;
    (void)syscall(SYS_rt_sigprocmask, NO_SUCH_REQUEST, address, NULL, (size_t)MASK_BYTES);
    const bool faulted = errno == EFAULT;
    errno = saved;
    return !faulted;
}

struct system_state system_save_state(void)
{
    struct system_state state = {errno, 0};
    (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state.cancel);
    return state;
}

void system_restore_state(struct system_state state)
{
    (void)pthread_setcancelstate(state.cancel, NULL);
    errno = state.error;
}

char *system_read_line(struct system_reader *reader)
{
    for (;;) {
        char *line = reader->buffer + reader->next;
        const size_t left = reader->end - reader->next;
        char *newline = memchr(line, '\n', left);
        if (newline != NULL) {
            *newline = '\0';
            reader->next += (size_t)(newline - line) + 1;
            return line;
        }
        reader->next = 0;
        reader->end = left < sizeof reader->buffer ? left : 0;
        memmove(reader->buffer, line, reader->end);
        const ssize_t got = system_read(reader->file, reader->buffer + reader->end,
                                        sizeof reader->buffer - reader->end);
        if (got <= 0) return NULL;
        reader->end += (size_t)got;
    }
}

void system_set_mask(int how, const sigset_t *mask, sigset_t *before)
{
    (void)syscall(SYS_rt_sigprocmask, how, mask, before, (size_t)MASK_BYTES);
}

void system_block_signals(sigset_t *before)
{
    sigset_t all;
    (void)sigfillset(&all);
    system_set_mask(SIG_SETMASK, &all, before);
}

void system_unblock_signal(int number)
{
    sigset_t one;
    (void)sigemptyset(&one);
    (void)sigaddset(&one, number);
    system_set_mask(SIG_UNBLOCK, &one, NULL);
}

/* QEMU starts only an ordinary child, which has a copy of our memory. That will do for addr2line. */
bool system_run_helper(int (*job)(void *), void *argument, struct system_stack *stack)
{
    sigset_t before;
    system_block_signals(&before);
    const int flags = CLONE_VM | CLONE_VFORK;
    pid_t helper = clone_process(job, stack + 1, flags | CLONE_UNTRACED, argument);
    if (helper < 0 && errno == EINVAL)
        helper = clone_process(job, stack + 1, flags | SIGCHLD, argument);
    int status = -1;
    if (helper > 0) (void)waitpid(helper, &status, __WALL);
    system_set_mask(SIG_SETMASK, &before, NULL);
    return status == 0;
}

/* ---- Memory for the runner's own tables ---- */

enum { CHUNK_SIZE = 64 * 1024, KEPT_ALIGN = 16 };

/* The start of each mapping that memory_keep makes. */
struct chunk {
    struct chunk *older;
    size_t size, used;
} ALIGNED(KEPT_ALIGN);

static struct chunk *newest_chunk;
static struct chunk *shared_chunk; /* the one that small requests are cut from */

void *memory_map(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return memory != MAP_FAILED ? memory : NULL;
}

/* Maps a chunk whose first `size` bytes are taken, or returns NULL. */
static struct chunk *add_chunk(size_t size)
{
    const size_t used = sizeof(struct chunk) + size, whole = used + -used % CHUNK_SIZE;
    struct chunk *chunk = memory_map(whole);
    if (chunk == NULL) return NULL;
    chunk->size = whole;
    chunk->used = used;
    while (!__atomic_compare_exchange_n(&newest_chunk, &chunk->older, chunk, true, __ATOMIC_RELEASE,
                                        __ATOMIC_RELAXED))
        continue;
    return chunk;
}

void *memory_keep(size_t size)
{
    if (size > PTRDIFF_MAX) return NULL;
    size += -size % KEPT_ALIGN;
    const bool is_small = size <= CHUNK_SIZE / 4;
    struct chunk *chunk = __atomic_load_n(&shared_chunk, __ATOMIC_ACQUIRE);
    if (is_small && chunk != NULL) {
        const size_t start = __atomic_fetch_add(&chunk->used, size, __ATOMIC_RELAXED);
        if (start <= chunk->size - size) return (char *)chunk + start;
    }
    chunk = add_chunk(size);
    if (chunk == NULL) return NULL;
    if (is_small) __atomic_store_n(&shared_chunk, chunk, __ATOMIC_RELEASE);
    return chunk + 1;
}

const char *memory_keep_text(const char *text)
{
    const size_t size = strlen(text) + 1;
    char *copy = memory_keep(size);
    return copy != NULL ? memcpy(copy, text, size) : NULL;
}

bool memory_next_kept(struct range *mapping)
{
    const struct chunk *last = (const void *)range_words(mapping->start);
    const struct chunk *next =
        last != NULL ? last->older : __atomic_load_n(&newest_chunk, __ATOMIC_ACQUIRE);
    if (next != NULL) *mapping = range_of(next, next->size);
    return next != NULL;
}

/* ---- The list of mappings ---- */

/* The list in /proc/self is empty once the main thread has ended. But it is the only one that QEMU
 * translates, so the main thread uses it. */
bool mappings_open(struct system_reader *reader)
{
    const bool is_main = syscall(SYS_gettid) == getpid();
    reader->next = reader->end = 0;
    reader->file = system_open(is_main ? "/proc/self/maps" : "/proc/thread-self/maps", O_RDONLY);
    return reader->file >= 0;
}

bool mappings_next(struct system_reader *reader, struct mapping *mapping)
{
    char *text = system_read_line(reader);
    if (text == NULL) return false;
    mapping->range.start = strtoul(text, &text, 16);
    if (*text != '-') return false;
    mapping->range.end = strtoul(text + 1, &text, 16);
    mapping->readable = text[1] == 'r';
    mapping->writable = text[2] == 'w';
    mapping->shared = text[4] == 's';
    for (int field = 0; field < 4; field++) {
        text += strspn(text, " ");
        text += strcspn(text, " ");
    }
    mapping->name = text + strspn(text, " ");
    return true;
}

/* ---- The spin lock ---- */

enum { BUSY_TURNS = 200, YIELDING_TURNS = 300, NAP_NANOSECONDS = 100000 };

static __thread char this_thread; /* only its address matters */

static const void *holder_of(const struct spin *spin)
{
    return __atomic_load_n(&spin->holder, __ATOMIC_RELAXED);
}

bool spin_is_mine(const struct spin *spin) { return holder_of(spin) == &this_thread; }

/* Until there is a second thread, no step need be atomic. */
bool spin_try(struct spin *spin)
{
    const void *nobody = NULL;
    if (!NEVER_STARTED_THREAD)
        return __atomic_compare_exchange_n(&spin->holder, &nobody, &this_thread, false,
                                           __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
    if (holder_of(spin) != nobody) return false;
    __atomic_store_n(&spin->holder, &this_thread, __ATOMIC_RELAXED);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    return true;
}

/* The holder may have a lower priority, so in the end only sleep lets it run. nanosleep would let
 * the thread be cancelled. */
NOINLINE static void wait_for_spin(struct spin *spin)
{
    const int saved = errno;
    for (unsigned turn = 0; holder_of(spin) != NULL || !spin_try(spin); turn++) {
        struct timespec nap = {0, NAP_NANOSECONDS};
        if (turn >= YIELDING_TURNS)
            (void)syscall(SYS_ppoll, NULL, 0, &nap, NULL, 0);
        else if (turn >= BUSY_TURNS)
            (void)sched_yield();
    }
    errno = saved;
}

void spin_lock(struct spin *spin)
{
    if (spin_try(spin)) return;
    if (spin_is_mine(spin))
        spin->extra++;
    else
        wait_for_spin(spin);
}

void spin_unlock(struct spin *spin)
{
    if (UNLIKELY(spin->extra != 0))
        spin->extra--;
    else
        __atomic_store_n(&spin->holder, NULL, __ATOMIC_RELEASE);
}

/* Shell's sort. */
void sort_numbers(uint32_t *numbers, size_t count, int (*compare)(uint32_t a, uint32_t b))
{
    for (size_t gap = count; gap > 1;) {
        gap = (gap + 1) / 3;
        for (size_t i = gap; i < count; i++) {
            const uint32_t moving = numbers[i];
            size_t place = i;
            for (; place >= gap && compare(numbers[place - gap], moving) > 0; place -= gap)
                numbers[place] = numbers[place - gap];
            numbers[place] = moving;
        }
    }
}
