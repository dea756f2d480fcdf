/* Stops the other threads and reads their registers, as a debugger does. Unlike a signal, that
 * works whatever a thread has blocked, and its sleep or read carries on afterwards. A thread can't
 * trace its own process, so this is for a helper; the threads go on when the helper ends. */
#ifndef MYMALLOC_RUN_THREADS_H
#define MYMALLOC_RUN_THREADS_H

#include "marks.h"
#include "old_machine.h"

#include <dirent.h>
#include <elf.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>

enum { MOST_THREADS = 1 << 16 };

/* An address that is not known is 0. */
static struct thread {
    pid_t id;
    uintptr_t stack_in_use; /* the stack is dead below this */
    uintptr_t control_block;
} threads[MOST_THREADS];
static size_t thread_count;

/* Calls `visit` on each thread in the list that is not yet in threads[], until it returns false.
 * opendir would allocate. */
static bool for_new_threads(int list, bool (*visit)(int list, const char *name, pid_t id))
{
    static struct dirent64 entries[16];
    long size = lseek(list, 0, SEEK_SET);
    while (size >= 0 && (size = syscall(SYS_getdents64, list, entries, sizeof entries)) > 0) {
        for (long at = 0; at < size;) {
            const struct dirent64 *entry = (const void *)((const char *)entries + at);
            const pid_t id = (pid_t)strtol(entry->d_name, NULL, 10);
            bool known = id == 0;
            for (size_t i = 0; i < thread_count && !known; i++) known = threads[i].id == id;
            if (!known && !visit(list, entry->d_name, id)) return false;
            at += entry->d_reclen;
        }
    }
    return size == 0;
}

/* A thread is listed for a while after it ends, but by then it has no memory: its size is 0. */
static bool has_ended(int list, const char *name, pid_t id)
{
    char path[32], size = '0';
    struct text text = {path, sizeof path, 0};
    (void)id;
    put(&text, name);
    put(&text, "/statm");
    const int file = openat(list, path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return errno == ENOENT || errno == ESRCH;
    const bool ended = system_read(file, &size, 1) != 1 || size == '0';
    system_close(file);
    return ended;
}

static void mark_registers(pid_t id, uintptr_t kind, void *registers, size_t size)
{
    struct iovec place = {registers, size};
    memset(registers, 0, size);
    if (ptrace(PTRACE_GETREGSET, id, kind, &place) == 0)
        mark_words((struct range){(uintptr_t)registers, (uintptr_t)registers + size});
}

static bool stop_thread(int list, const char *name, pid_t id)
{
    static elf_gregset_t general;
    static elf_fpregset_t vector;
    int status = 0;
    if (thread_count == MOST_THREADS) return false;
    if (ptrace(PTRACE_SEIZE, id, NULL, NULL) != 0) return has_ended(list, name, id);
    (void)ptrace(PTRACE_INTERRUPT, id, NULL, NULL);
    if (waitpid(id, &status, __WALL) != id) return false;
    if (!WIFSTOPPED(status)) return true;
    mark_registers(id, NT_PRSTATUS, &general, sizeof general);
    mark_registers(id, NT_PRFPREG, &vector, sizeof vector);
    threads[thread_count++] = (struct thread){id, stack_in_use(general), control_block_of(general)};
    return true;
}

/* A thread may start another before it is stopped, so go on until a pass finds none. */
static bool stop_threads(int list)
{
    for (size_t before = 0; before != thread_count;) {
        before = thread_count;
        if (!for_new_threads(list, stop_thread)) return false;
    }
    return true;
}

#endif
