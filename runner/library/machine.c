#include "machine.h"

#include "system.h"

#if defined(__x86_64__) && defined(__LP64__)

/* As DWARF numbers it: rbp. */
enum { FRAME_POINTER = 6 };

/* A link is at its frame's end, so a step is the frame's size. A frame with a frame pointer can vary
 * in size, as with alloca, so its step is checked against that pointer at each use. */
enum { STEP_CHECKED = 1 };

uintptr_t machine_frame_pointer(struct _Unwind_Context *context)
{
    return _Unwind_GetGR(context, FRAME_POINTER);
}

uint32_t machine_learn_step(struct range frame, uintptr_t frame_pointer, uintptr_t returns_to)
{
    const uintptr_t size = frame.end - frame.start;
    if (size > INT32_MAX || range_words(frame.end)[-1] != returns_to) return STEP_UNKNOWN;
    return (uint32_t)size | (range_contains(frame, frame_pointer) ? STEP_CHECKED : 0);
}

struct machine_walk machine_start_walk(const void *own_frame)
{
    const uintptr_t *link = own_frame;
    return (struct machine_walk){link, link[0]};
}

uintptr_t machine_take_step(struct machine_walk *walk, uint32_t step)
{
    walk->link += step / sizeof *walk->link;
    if ((step & STEP_CHECKED) != 0) {
        if (walk->frame_pointer != (uintptr_t)walk->link) return 0;
        walk->frame_pointer = walk->link[0];
    }
    return walk->link[1];
}

uintptr_t machine_wild_call(const ucontext_t *context)
{
    const uintptr_t top = (uintptr_t)context->uc_mcontext.gregs[REG_RSP];
    if (system_can_read((uintptr_t)context->uc_mcontext.gregs[REG_RIP])) return 0;
    return system_can_read(top) && *range_words(top) != 0 ? *range_words(top) : 1;
}

#elif defined(__aarch64__) && defined(__LP64__)

enum { FRAME_POINTER = 29, LINK_REGISTER = 30 };

/* A link may be anywhere in its frame, but nearly every function points its frame pointer at it. */
enum { STEP_BY_POINTER = 1 };

/* A saved return address may be signed. Where none is, this instruction does nothing. */
static uintptr_t without_signature(uintptr_t address)
{
    __asm__("mov x30, %0\n\thint #7 // xpaclri\n\tmov %0, x30" : "+r"(address) : : "x30");
    return address;
}

uintptr_t machine_frame_pointer(struct _Unwind_Context *context)
{
    return _Unwind_GetGR(context, FRAME_POINTER);
}

uint32_t machine_learn_step(struct range frame, uintptr_t frame_pointer, uintptr_t returns_to)
{
    const bool has_link = range_contains(frame, frame_pointer) &&
                          without_signature(range_words(frame_pointer)[1]) == returns_to;
    return has_link ? STEP_BY_POINTER : STEP_UNKNOWN;
}

struct machine_walk machine_start_walk(const void *own_frame)
{
    const uintptr_t *link = own_frame;
    return (struct machine_walk){link, link[0]};
}

uintptr_t machine_take_step(struct machine_walk *walk, uint32_t step)
{
    (void)step;
    *walk = machine_start_walk(range_words(walk->frame_pointer));
    return without_signature(walk->link[1]);
}

uintptr_t machine_wild_call(const ucontext_t *context)
{
    if (system_can_read(context->uc_mcontext.pc)) return 0;
    const uintptr_t returns_to = without_signature(context->uc_mcontext.regs[LINK_REGISTER]);
    return returns_to != 0 ? returns_to : 1;
}

#else

uintptr_t machine_frame_pointer(struct _Unwind_Context *context)
{
    (void)context;
    return 0;
}

uint32_t machine_learn_step(struct range frame, uintptr_t frame_pointer, uintptr_t returns_to)
{
    (void)frame;
    (void)frame_pointer;
    (void)returns_to;
    return STEP_UNKNOWN;
}

struct machine_walk machine_start_walk(const void *own_frame)
{
    return (struct machine_walk){own_frame, 0};
}

uintptr_t machine_take_step(struct machine_walk *walk, uint32_t step)
{
    (void)walk;
    (void)step;
    return 0;
}

uintptr_t machine_wild_call(const ucontext_t *context)
{
    (void)context;
    return 0;
}

#endif
