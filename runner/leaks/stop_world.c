/* Stops the other threads and reads their registers, with ptrace, as a debugger does. Unlike a
 * signal, that works whatever a thread has blocked, and its sleep or read carries on afterwards. */
#include "leaks.h"

#include "../os/cpu.h"
#include "../os/process.h"

#include <dirent.h>
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

static struct thread own_thread; /* the stopped ones follow it, newest first */

/* A thread's folder in /proc/self/task. */
struct task {
    int list;
    const char *name;
    pid_t id;
};

const struct thread *stopped_threads(void) { return &own_thread; }

/* ---- The kernel's list ---- */

static int open_task_list(void)
{
    own_thread.id = (pid_t)syscall(SYS_gettid);
    return system_open("/proc/self/task", O_RDONLY | O_DIRECTORY);
}

static bool is_known_thread(pid_t id)
{
    for (const struct thread *thread = &own_thread; thread != NULL; thread = thread->next)
        if (thread->id == id) return true;
    return false;
}

/* Visits each thread that is not yet known, until `visit` returns false. opendir would allocate. */
static bool visit_new_threads(int list, bool (*visit)(const struct task *task))
{
    static struct dirent64 entries[16];
    long size = lseek(list, 0, SEEK_SET);
    while (size >= 0 && (size = syscall(SYS_getdents64, list, entries, sizeof entries)) > 0) {
        for (long at = 0; at < size;) {
            const struct dirent64 *entry = (const void *)((const char *)entries + at);
            const struct task task = {list, entry->d_name, (pid_t)strtol(entry->d_name, NULL, 10)};
            if (task.id != 0 && !is_known_thread(task.id) && !visit(&task)) return false;
            at += entry->d_reclen;
        }
    }
    return size == 0;
}

/* Reads the start of one of a thread's files as a string. If it can't, errno says why. */
static bool read_task_file(const struct task *task, const char *name, char *text, size_t size)
{
    const int folder = openat(task->list, task->name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int file = folder >= 0 ? openat(folder, name, O_RDONLY | O_CLOEXEC) : -1;
    const ssize_t length = file >= 0 ? system_read(file, text, size - 1) : -1;
    text[length >= 0 ? length : 0] = '\0';
    system_close(file);
    system_close(folder);
    return length >= 0;
}

/* A thread is listed for a while after it ends, but by then it has no memory: its size is 0. */
static bool has_ended(const struct task *task)
{
    char size[2];
    if (!read_task_file(task, "statm", size, sizeof size)) return errno == ENOENT || errno == ESRCH;
    return size[0] == '0' || size[0] == '\0';
}

bool is_only_thread(void)
{
    const int list = open_task_list();
    const bool is_alone = list >= 0 && visit_new_threads(list, has_ended);
    system_close(list);
    return is_alone;
}

/* ---- In a helper process, since a thread can't trace its own process ---- */

/* Reads the system call that a thread is waiting in. */
static struct cpu_call current_call(const struct task *task)
{
    char line[256], *next = line;
    struct cpu_call call;
    (void)read_task_file(task, "syscall", line, sizeof line);
    call.number = strtoul(next, &next, 10);
    for (size_t i = 0; i < sizeof call.arguments / sizeof *call.arguments; i++)
        call.arguments[i] = strtoul(next, &next, 16);
    call.stack_pointer = strtoul(next, &next, 16);
    call.returns_to = strtoul(next, &next, 16);
    return call;
}

/* Marks from a stopped thread's registers, and has an interrupted system call made again. */
static void read_registers(struct thread *thread, const struct cpu_call *call)
{
    static elf_gregset_t general;
    static elf_fpregset_t vector;
    struct iovec general_place = {general, sizeof general}, vector_place = {&vector, sizeof vector};
    if (ptrace(PTRACE_GETREGSET, thread->id, (uintptr_t)NT_PRFPREG, &vector_place) == 0)
        mark_from(range_of(&vector, sizeof vector));
    if (ptrace(PTRACE_GETREGSET, thread->id, (uintptr_t)NT_PRSTATUS, &general_place) != 0) return;
    if (thread->signal == 0 && cpu_repeat_call(general, call))
        (void)ptrace(PTRACE_SETREGSET, thread->id, (uintptr_t)NT_PRSTATUS, &general_place);
    mark_from(range_of(general, sizeof general));
    mark_from(range_of(call->arguments, sizeof call->arguments));
    thread->stack_pointer = cpu_stopped_stack(general);
}

static bool stop_thread(const struct task *task)
{
    int status = 0;
    struct thread *thread = memory_keep(sizeof *thread);
    if (thread == NULL) return false;
    if (ptrace(PTRACE_SEIZE, task->id, NULL, NULL) != 0) return has_ended(task);
    const struct cpu_call call = current_call(task);
    (void)ptrace(PTRACE_INTERRUPT, task->id, NULL, NULL);
    if (waitpid(task->id, &status, __WALL) != task->id) return false;
    if (!WIFSTOPPED(status)) return true;
    thread->id = task->id;
    thread->signal = status >> 16 == 0 ? WSTOPSIG(status) : 0; /* else it is ptrace's own event */
    thread->next = own_thread.next;
    own_thread.next = thread;
    read_registers(thread, &call);
    return true;
}

/* A thread may start another before it is stopped, so go on until a pass finds none. */
static bool stop_threads(int list)
{
    for (const struct thread *newest = &own_thread; newest != own_thread.next;) {
        newest = own_thread.next;
        if (!visit_new_threads(list, stop_thread)) return false;
    }
    return true;
}

struct stopped_job {
    int list;
    const char *(*job)(void);
    bool has_stopped;
    const char *problem;
};

static int run_while_stopped(void *data)
{
    struct stopped_job *stopped = data;
    stopped->has_stopped = stop_threads(stopped->list);
    if (stopped->has_stopped) stopped->problem = stopped->job();
    for (const struct thread *thread = own_thread.next; thread != NULL; thread = thread->next)
        (void)ptrace(PTRACE_DETACH, thread->id, NULL, (uintptr_t)thread->signal);
    return 0;
}

const char *why_proc_is_unreadable(void)
{
    return errno == EMFILE ? "too many files are open" : "/proc can't be read";
}

const char *stop_the_world(const char *(*job)(void), uintptr_t stack_pointer)
{
    static struct system_stack stack;
    own_thread.stack_pointer = stack_pointer;
    if (is_only_thread()) return job();

    struct stopped_job stopped = {open_task_list(), job, false, "the search was cut short"};
    if (stopped.list < 0) return why_proc_is_unreadable();
    (void)prctl(PR_SET_PTRACER, (unsigned long)getpid(), 0UL, 0UL, 0UL); /* and our children */
    (void)process_run_unseen(run_while_stopped, &stopped, &stack);
    system_close(stopped.list);
    if (stopped.has_stopped) return stopped.problem;
    /* If the program has started no thread, the others are an emulator's or io_uring's. */
    return NEVER_STARTED_THREAD ? job() : "other threads are running, and ptrace can't stop them";
}
