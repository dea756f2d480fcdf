#include "thread.h"

#include "cpu.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define FINISHED_MAGIC ((uintptr_t)UINT64_C(0x9E3779B97F4A7C15))

enum {
    SMALLEST_SIGNAL_STACK = 256 << 10,
    LARGEST_SIGNAL_STACK = 64 << 20,
    KEPT_SIGNAL_STACKS = 16
};

static struct {
    size_t largest_signal_stack;
    pthread_key_t key; /* its destructor is called as a thread ends */
    struct thread_record records[MOST_THREADS];
    size_t finished_count;
    struct finished_thread *finished[MOST_THREADS]; /* a ring buffer */
} threads;

static __thread struct thread_record *own_record; /* or NULL */
static __thread struct finished_thread own_ending;

/* ---- Signal stacks. Each has a guard page below it. ---- */

static const stack_t no_signal_stack = {.ss_flags = SS_DISABLE};

static void unmap_signal_stack(struct thread_record *record)
{
    const struct range stack = record->signal_stack;
    const size_t page = (size_t)getpagesize();
    record->signal_stack = range_of(NULL, 0);
    if (stack.end != 0) (void)munmap(range_pointer(stack.start - page), page + range_length(stack));
}

/* A program's handler with SA_ONSTACK runs on the signal stack, where it would otherwise have had
 * the thread's own. So the two are of a size, within limits. False if there is no memory. */
static bool map_signal_stack(struct thread_record *record, size_t size)
{
    const size_t page = (size_t)getpagesize();
    if (size < SMALLEST_SIGNAL_STACK) size = SMALLEST_SIGNAL_STACK;
    if (size > threads.largest_signal_stack) size = threads.largest_signal_stack;
    size = range_round_up(size, page);
    if (range_length(record->signal_stack) >= size) return true;
    unmap_signal_stack(record);
    char *guard = mmap(NULL, page + size, PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (guard == MAP_FAILED) return false;
    (void)munlock(guard, page + size); /* after mlockall, every page would be brought in */
    if (mprotect(guard + page, size, PROT_READ | PROT_WRITE) == 0)
        record->signal_stack = range_of(guard + page, size);
    else
        (void)munmap(guard, page + size);
    return record->signal_stack.end != 0;
}

static stack_t installed_signal_stack(void)
{
    stack_t installed = no_signal_stack;
    (void)sigaltstack(NULL, &installed);
    return installed;
}

static bool is_programs_signal_stack(stack_t stack)
{
    return stack.ss_flags != SS_DISABLE && (uintptr_t)stack.ss_sp != own_record->signal_stack.start;
}

static void install_signal_stack(struct range range)
{
    const stack_t stack = {.ss_sp = range_pointer(range.start), .ss_size = range_length(range)};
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
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    if (own_record == NULL || range_contains(own_record->signal_stack, here)) {
        job(argument);
        return;
    }
    const stack_t installed = installed_signal_stack();
    if (!is_programs_signal_stack(installed)) {
        cpu_call_on_stack(argument, job, own_record->signal_stack.end);
        return;
    }
    /* The program has a signal stack of its own, which a handler may be using now. Once the thread
     * has left it, the kernel would start the next handler at its top, over the live frames. */
    struct stack_job wrapped = {job, argument, installed};
    sigset_t mask;
    wrapped.programs_stack.ss_flags &= ~SS_ONSTACK;
    system_block_signals(&mask);
    own_record->came_from_handler = (installed.ss_flags & SS_ONSTACK) != 0;
    cpu_call_on_stack(&wrapped, run_without_programs_stack, own_record->signal_stack.end);
    own_record->came_from_handler = false;
    system_set_mask(SIG_SETMASK, &mask, NULL);
}

bool thread_came_from_handler(void) { return own_record != NULL && own_record->came_from_handler; }

/* ---- Records ---- */

const struct thread_record *thread_record_at(size_t index) { return &threads.records[index]; }

/* The first few records keep their signal stacks, since mapping one costs as much as a thread. */
void thread_release(struct thread_record *record)
{
    if (record >= threads.records + KEPT_SIGNAL_STACKS) unmap_signal_stack(record);
    record->job.argument = NULL;
    record->stack = range_of(NULL, 0);
    __atomic_store_n(&record->is_taken, false, __ATOMIC_RELEASE);
}

static struct thread_record *take_record(size_t stack_size)
{
    for (struct thread_record *each = threads.records; each < threads.records + MOST_THREADS;
         each++) {
        if (__atomic_exchange_n(&each->is_taken, true, __ATOMIC_ACQUIRE)) continue;
        if (map_signal_stack(each, stack_size)) return each;
        thread_release(each);
        break;
    }
    return NULL;
}

struct thread_record *thread_reserve(const pthread_attr_t *attributes, struct thread_job job)
{
    pthread_attr_t defaults;
    void *lowest = NULL;
    size_t size = 0;
    (void)pthread_attr_init(&defaults);
    if (attributes == NULL) attributes = &defaults;
    /* glibc keeps the top of a stack that the program supplies, which is otherwise 0. */
    const bool is_supplied =
        pthread_attr_getstack(attributes, &lowest, &size) != 0 || (uintptr_t)lowest + size != 0;
    (void)pthread_attr_getstacksize(attributes, &size);
    (void)pthread_attr_destroy(&defaults);

    struct thread_record *record = take_record(size);
    if (record == NULL) return NULL;
    record->job = job;
    record->stack_size = is_supplied ? 0 : size;
    return record;
}

void thread_after_fork(void)
{
    for (struct thread_record *each = threads.records; each < threads.records + MOST_THREADS;
         each++)
        if (each->is_taken && each != own_record) thread_release(each);
}

/* ---- The start and end of a thread ---- */

/* glibc puts a thread's descriptor and its thread-local variables at the top of its stack, and a
 * guard page below it. If the guard isn't where that suggests, the stack stays unknown. */
static struct range find_own_stack(size_t size)
{
    const size_t page = (size_t)getpagesize();
    const uintptr_t descriptor = (uintptr_t)pthread_self(), local = (uintptr_t)&own_ending;
    const uintptr_t top = range_round_up((descriptor > local ? descriptor : local) + 1, page);
    const struct range stack = {top - range_round_down(size, page), top};
    return size != 0 && !system_can_read(stack.start - page) ? stack : range_of(NULL, 0);
}

void *thread_run(void *record)
{
    own_record = record;
    own_record->stack = find_own_stack(own_record->stack_size);
    install_signal_stack(own_record->signal_stack);
    (void)pthread_setspecific(threads.key, record);
    system_unblock_signal(SIGSEGV); /* the thread's attributes may have a mask */
    const struct thread_job *job = &own_record->job;
    if (job->routine != NULL) return job->routine(job->argument);
    return range_pointer((uintptr_t)job->c11_routine(job->argument));
}

static void end_thread(void *record)
{
    if (!is_programs_signal_stack(installed_signal_stack()))
        (void)sigaltstack(&no_signal_stack, NULL);
    if (own_record->stack.end != 0) {
        const size_t count = __atomic_fetch_add(&threads.finished_count, 1, __ATOMIC_RELAXED);
        own_ending = (struct finished_thread){(uintptr_t)&own_ending ^ FINISHED_MAGIC,
                                              own_record->stack, cpu_dtv_slot()};
        __atomic_store_n(&threads.finished[count % MOST_THREADS], &own_ending, __ATOMIC_RELEASE);
    }
    own_record = NULL;
    thread_release(record);
}

const struct finished_thread *thread_take_finished(size_t index)
{
    struct finished_thread *thread = threads.finished[index];
    if (!system_can_read((uintptr_t)thread) ||
        thread->magic != ((uintptr_t)thread ^ FINISHED_MAGIC))
        return NULL;
    thread->magic = 0; /* a stack that is reused is in the ring more than once */
    return thread;
}

static size_t soft_limit(__rlimit_resource_t resource)
{
    struct rlimit limit;
    const bool is_limited = getrlimit(resource, &limit) == 0 && limit.rlim_cur < SIZE_MAX;
    return is_limited ? (size_t)limit.rlim_cur : SIZE_MAX;
}

void thread_start_main(void)
{
    const bool is_short_of_addresses = sizeof(void *) < 8 || soft_limit(RLIMIT_AS) != SIZE_MAX ||
                                       soft_limit(RLIMIT_DATA) != SIZE_MAX;
    threads.largest_signal_stack =
        is_short_of_addresses ? SMALLEST_SIGNAL_STACK : LARGEST_SIGNAL_STACK;
    (void)pthread_key_create(&threads.key, end_thread);
    own_record = take_record(soft_limit(RLIMIT_STACK));
    if (own_record != NULL && !is_programs_signal_stack(installed_signal_stack()))
        install_signal_stack(own_record->signal_stack);
}
