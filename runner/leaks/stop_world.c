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
static int task_list;            /* /proc/self/task, which has a folder for each thread */

const struct thread *stopped_threads(void) { return &own_thread; }

/* ---- The kernel's list ---- */

static bool is_known_thread(pid_t id)
{
    for (const struct thread *thread = &own_thread; thread != NULL; thread = thread->next)
        if (thread->id == id) return true;
    return false;
}

/* Visits each thread that is not yet known, until `visit` returns false. opendir would allocate. */
static bool visit_new_threads(bool (*visit)(pid_t id))
{
    static struct dirent64 entries[16];
    long size = lseek(task_list, 0, SEEK_SET);
    while (size >= 0 && (size = syscall(SYS_getdents64, task_list, entries, sizeof entries)) > 0) {
        for (long at = 0; at < size;) {
            const struct dirent64 *entry = (const void *)((const char *)entries + at);
            const pid_t id = (pid_t)strtol(entry->d_name, NULL, 10);
            if (id != 0 && !is_known_thread(id) && !visit(id)) return false;
            at += entry->d_reclen;
        }
    }
    return size == 0;
}

/* Reads the start of one of a thread's files as a string. If it can't, errno says why. */
static bool read_task_file(pid_t id, const char *name, char *text, size_t size)
{
    char path[32];
    text_format(&(struct text){path, sizeof path, 0}, "%d/%s", id, name);
    const int file = openat(task_list, path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = file >= 0 ? system_read(file, text, size - 1) : -1;
    text[length >= 0 ? length : 0] = '\0';
    system_close(file);
    return length >= 0;
}

/* A thread is listed for a while after it ends, but by then it has no memory: its size is 0. */
static bool has_ended(pid_t id)
{
    char size[2];
    if (!read_task_file(id, "statm", size, sizeof size)) return errno == ENOENT || errno == ESRCH;
    return size[0] == '0' || size[0] == '\0';
}

static bool open_task_list(void)
{
    own_thread.id = (pid_t)syscall(SYS_gettid);
    task_list = system_open("/proc/self/task", O_RDONLY | O_DIRECTORY);
    return task_list >= 0;
}

bool is_only_thread(void)
{
    const bool is_alone = open_task_list() && visit_new_threads(has_ended);
    system_close(task_list);
    return is_alone;
}

/* ---- In a helper process, since a thread can't trace its own process ---- */

/* Reads the system call that a thread is waiting in. */
static struct cpu_call current_call(pid_t id)
{
    char line[256], *next = line;
    struct cpu_call call;
    (void)read_task_file(id, "syscall", line, sizeof line);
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

static bool stop_thread(pid_t id)
{
    int status = 0;
    struct thread *thread = memory_keep(sizeof *thread);
    if (thread == NULL) return false;
    if (ptrace(PTRACE_SEIZE, id, NULL, NULL) != 0) return has_ended(id);
    const struct cpu_call call = current_call(id);
    (void)ptrace(PTRACE_INTERRUPT, id, NULL, NULL);
    if (waitpid(id, &status, __WALL) != id) return false;
    if (!WIFSTOPPED(status)) return true;
    const bool is_ptrace_event = status >> 16 != 0;
    *thread = (struct thread){own_thread.next, id, is_ptrace_event ? 0 : WSTOPSIG(status), 0};
    own_thread.next = thread;
    read_registers(thread, &call);
    return true;
}

/* A thread may start another before it is stopped, so go on until a pass finds none. */
static bool stop_threads(void)
{
    for (const struct thread *newest = &own_thread; newest != own_thread.next;) {
        newest = own_thread.next;
        if (!visit_new_threads(stop_thread)) return false;
    }
    return true;
}

struct stopped_job {
    const char *(*job)(void);
    bool has_stopped;
    const char *problem;
};

static int run_while_stopped(void *data)
{
    struct stopped_job *stopped = data;
    stopped->has_stopped = stop_threads();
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

    struct stopped_job stopped = {job, false, "the search was cut short"};
    if (!open_task_list()) return why_proc_is_unreadable();
    (void)prctl(PR_SET_PTRACER, (unsigned long)getpid(), 0UL, 0UL, 0UL); /* and our children */
    (void)process_run_unseen(run_while_stopped, &stopped, &stack);
    system_close(task_list);
    if (stopped.has_stopped) return stopped.problem;
    /* If the program has started no thread, the others are an emulator's or io_uring's. */
    return NEVER_STARTED_THREAD ? job() : "other threads are running, and ptrace can't stop them";
}
