#include "thread.h"

#include "cpu.h"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define RECORD_MAGIC ((uintptr_t)UINT64_C(0x9E3779B97F4A7C15))

enum { SMALLEST_SIGNAL_STACK = 256 << 10, LARGEST_SIGNAL_STACK = 64 << 20 };

static __thread struct thread_record own_record;

static struct {
    bool is_short_of_addresses;
    pthread_key_t key; /* its destructor is called as a thread ends */
    size_t finished_count;
    struct thread_record *finished[THREAD_MOST_FINISHED]; /* a ring buffer */
} threads;

struct thread_record *thread_own_record(void) { return &own_record; }

bool thread_is_record(uintptr_t address)
{
    const struct thread_record *record = range_pointer(address);
    return system_can_read(address) && record->magic == (address ^ RECORD_MAGIC);
}

/* ---- Signal stacks ---- */

/* A program's handler with SA_ONSTACK runs on the signal stack, where it would otherwise have had
 * the thread's own. So the two are of a size, unless address space is scarce. */
struct range thread_map_signal_stack(size_t size)
{
    const size_t page = (size_t)getpagesize();
    if (size < SMALLEST_SIGNAL_STACK || threads.is_short_of_addresses) size = SMALLEST_SIGNAL_STACK;
    size = size < LARGEST_SIGNAL_STACK ? range_round_up(size, page) : LARGEST_SIGNAL_STACK;
    char *guard = mmap(NULL, page + size, PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (guard == MAP_FAILED) return range_of(NULL, 0);
    if (mprotect(guard + page, size, PROT_READ | PROT_WRITE) == 0)
        return range_of(guard + page, size);
    (void)munmap(guard, page + size);
    return range_of(NULL, 0);
}

void thread_unmap_signal_stack(struct range stack)
{
    const size_t page = (size_t)getpagesize();
    (void)munmap(range_pointer(stack.start - page), page + range_length(stack));
}

static const stack_t no_signal_stack = {.ss_flags = SS_DISABLE};

static stack_t installed_signal_stack(void)
{
    stack_t installed = no_signal_stack;
    (void)sigaltstack(NULL, &installed);
    return installed;
}

static bool is_own_signal_stack(stack_t stack)
{
    return (uintptr_t)stack.ss_sp == own_record.signal_stack.start;
}

/* Records this thread's signal stack, and installs it unless the program has installed its own. */
static void install_signal_stack(struct range range)
{
    const stack_t stack = {.ss_sp = range_pointer(range.start), .ss_size = range_length(range)};
    own_record.signal_stack = range;
    own_record.magic = (uintptr_t)&own_record ^ RECORD_MAGIC;
    if (range.end != 0 && installed_signal_stack().ss_flags == SS_DISABLE)
        (void)sigaltstack(&stack, NULL);
}

struct stack_job {
    void (*run)(void *);
    void *argument;
    stack_t programs_stack;
};

static void run_without_programs_stack(void *data)
{
    const struct stack_job *job = data;
    (void)sigaltstack(&no_signal_stack, NULL);
    job->run(job->argument);
    (void)sigaltstack(&job->programs_stack, NULL);
}

void call_on_signal_stack(void (*job)(void *), void *argument)
{
    const struct range stack = own_record.signal_stack;
    if (stack.end == 0 || range_contains(stack, (uintptr_t)__builtin_frame_address(0))) {
        job(argument);
        return;
    }
    const stack_t installed = installed_signal_stack();
    if (is_own_signal_stack(installed) || installed.ss_flags == SS_DISABLE) {
        cpu_call_on_stack(argument, job, stack.end);
        return;
    }
    /* The program has a signal stack of its own, which a handler may be using now. Once the thread
     * has left it, the kernel would start the next handler at its top, over the live frames. */
    struct stack_job wrapped = {job, argument, installed};
    sigset_t mask;
    wrapped.programs_stack.ss_flags &= ~SS_ONSTACK;
    system_block_signals(&mask);
    own_record.came_from_handler = (installed.ss_flags & SS_ONSTACK) != 0;
    cpu_call_on_stack(&wrapped, run_without_programs_stack, stack.end);
    own_record.came_from_handler = false;
    system_set_mask(SIG_SETMASK, &mask, NULL);
}

/* ---- The start and end of a thread ---- */

/* glibc puts a thread's descriptor and its thread-local variables at the top of its stack, and a
 * guard page below it. If the guard isn't where that suggests, the stack stays unknown. */
static struct range find_own_stack(size_t size)
{
    const size_t page = (size_t)getpagesize();
    const uintptr_t descriptor = (uintptr_t)pthread_self(), record = (uintptr_t)&own_record;
    const uintptr_t top = range_round_up((descriptor > record ? descriptor : record) + 1, page);
    const struct range stack = {top - range_round_down(size, page), top};
    return size != 0 && !system_can_read(stack.start - page) ? stack : range_of(NULL, 0);
}

void thread_start(struct range signal_stack, size_t stack_size, void *argument)
{
    own_record.argument = argument;
    own_record.stack = find_own_stack(stack_size);
    install_signal_stack(signal_stack);
    (void)pthread_setspecific(threads.key, &own_record);
}

static void end_thread(void *record)
{
    const struct range stack = own_record.signal_stack;
    if (is_own_signal_stack(installed_signal_stack())) (void)sigaltstack(&no_signal_stack, NULL);
    own_record.signal_stack = range_of(NULL, 0);
    thread_unmap_signal_stack(stack);

    if (own_record.stack.end == 0) return;
    const size_t count = __atomic_fetch_add(&threads.finished_count, 1, __ATOMIC_RELAXED);
    __atomic_store_n(&threads.finished[count % THREAD_MOST_FINISHED], record, __ATOMIC_RELAXED);
}

struct thread_record *thread_finished_at(size_t index)
{
    return thread_is_record((uintptr_t)threads.finished[index]) ? threads.finished[index] : NULL;
}

static size_t soft_limit(__rlimit_resource_t resource)
{
    struct rlimit limit;
    const bool is_limited = getrlimit(resource, &limit) == 0 && limit.rlim_cur < SIZE_MAX;
    return is_limited ? (size_t)limit.rlim_cur : SIZE_MAX;
}

void thread_start_main(void)
{
    threads.is_short_of_addresses = sizeof(void *) < 8 || soft_limit(RLIMIT_AS) != SIZE_MAX ||
                                    soft_limit(RLIMIT_DATA) != SIZE_MAX;
    (void)pthread_key_create(&threads.key, end_thread);
    install_signal_stack(thread_map_signal_stack(soft_limit(RLIMIT_STACK)));
}
