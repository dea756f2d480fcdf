/* All that depends on the processor. x86-64 and aarch64 are known. On any other, the runner is
 * slower to find callers, and takes more of each stack for live, so it may miss a leak. */
#ifndef MYMALLOC_RUN_CPU_H
#define MYMALLOC_RUN_CPU_H

#include "os.h"

#include <signal.h>
#include <sys/procfs.h>
#include <unwind.h>

#if (defined(__x86_64__) || defined(__aarch64__)) && defined(__LP64__)
#define CPU_IS_KNOWN 1
#else
#define CPU_IS_KNOWN 0
#endif

/* ---- From a frame to its caller's ----
 *
 * A frame's link is two words: the caller's frame pointer, if it saves that, and then the return
 * address. A frame's step says how to get from its callee's link to its own.
 */

enum { STEP_UNKNOWN = 0, STEP_LAST = 2 };

struct cpu_walk {
    const uintptr_t *link;
    uintptr_t frame_pointer; /* as the frame that the link returns to has it */
};

/* The frame pointer of a frame that the unwinder has reached. */
INTERNAL uintptr_t cpu_frame_pointer(struct _Unwind_Context *context);

/* The step of a frame that lies in `frame` and returns to `returns_to`, or STEP_UNKNOWN. */
INTERNAL uint32_t cpu_learn_step(struct range frame, uintptr_t frame_pointer,
                                 uintptr_t callers_frame_pointer, uintptr_t returns_to);

/* `own_frame` is a function's __builtin_frame_address(0). */
INLINE struct cpu_walk cpu_start_walk(const uintptr_t *own_frame)
{
    return (struct cpu_walk){own_frame, CPU_IS_KNOWN ? own_frame[0] : 0};
}

/* Moves to the next link, and gives its return address; or 0 if the step doesn't hold this time. */
INTERNAL uintptr_t cpu_take_step(struct cpu_walk *walk, uint32_t step);

/* ---- In a signal handler ---- */

enum access { ACCESS_UNKNOWN, ACCESS_READ, ACCESS_WRITE, ACCESS_JUMP };

/* What kind of access caused a SIGSEGV or SIGBUS that the processor raised. */
INTERNAL enum access cpu_access(const ucontext_t *context);

/* If the signal came from a call to where there is no code: that call's return address, or
 * 1 if that is lost too. Otherwise 0. */
INTERNAL uintptr_t cpu_wild_call(const ucontext_t *context);

/* Where the interrupted code's vector registers are, if they are not within the context. */
INTERNAL struct range cpu_vector_registers(const ucontext_t *context);

/* The interrupted code's stack is dead below this address. 0 if that is not known. */
INTERNAL uintptr_t cpu_interrupted_stack(const ucontext_t *context);

/* ---- This thread ---- */

/* Calls `job` with the stack pointer at `top`. On an unknown processor it stays where it is. */
__attribute__((visibility("hidden"))) void cpu_call_on_stack(void *argument, void (*job)(void *),
                                                             uintptr_t top);

/* Copies the registers that calls preserve, as a frame that the unwinder has reached has them.
 * Returns the address below which its stack is dead, or 0 if these are not known. */
enum { CPU_MOST_PRESERVED = 20 };
INTERNAL uintptr_t cpu_preserved_registers(struct _Unwind_Context *context,
                                           uintptr_t registers[CPU_MOST_PRESERVED]);

/* The address of the word that points to this thread's DTV, glibc's table of its thread-local
 * variables; or 0 if that is not known. */
INTERNAL uintptr_t cpu_dtv_slot(void);

/* ---- A thread that ptrace has stopped, with these registers ---- */

/* The address below which the thread's stack is dead, or 0 if that is not known. */
INTERNAL uintptr_t cpu_stopped_stack(const elf_gregset_t registers);

/* A line of /proc/PID/syscall. */
struct cpu_call {
    uintptr_t number, arguments[6], stack_pointer, returns_to;
};

/* Most system calls go on after a stop, but a few, such as epoll_wait, fail with EINTR. If that has
 * happened, this changes the registers so that the call is made again, and returns true. `before`
 * is the call that the thread was in just before the stop, or all zero. */
INTERNAL bool cpu_repeat_call(elf_gregset_t registers, const struct cpu_call *before);

#endif
