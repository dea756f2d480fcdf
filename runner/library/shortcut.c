#include "shortcut.h"

#include "callers.h"
#include "frames.h"
#include "scope.h"

/* An address's low bits are its place. The entry there holds its other bits, and then the stack. */
enum { SHORTCUTS = 1024 };
static uintptr_t shortcuts[SHORTCUTS];

static uintptr_t *shortcut_for(const void *address)
{
    return &shortcuts[(uintptr_t)address % SHORTCUTS];
}

static uintptr_t shortcut_tag(const void *address) { return (uintptr_t)address / SHORTCUTS; }

uint32_t shortcut_find(const void *returns_to)
{
    const uintptr_t entry = __atomic_load_n(shortcut_for(returns_to), __ATOMIC_ACQUIRE);
    return entry >> FRAME_BITS == shortcut_tag(returns_to) ? (uint32_t)(entry % MOST_FRAMES) : 0;
}

uint32_t shortcut_learn(const void *returns_to, const void *own_frame)
{
    const uint32_t stack = callers_find(returns_to, own_frame);
    if (stack == 0 || scope_options()->stack > 1 || scope_options()->suppressions[0] != '\0')
        return stack;
    if (shortcut_tag(returns_to) > UINTPTR_MAX >> FRAME_BITS) return stack; /* as with 32 bits */
    if (frames_at(stack)->address == (uintptr_t)returns_to && !frames_at(stack)->hidden)
        __atomic_store_n(shortcut_for(returns_to), shortcut_tag(returns_to) << FRAME_BITS | stack,
                         __ATOMIC_RELEASE);
    return stack;
}

void shortcut_forget(void)
{
    for (size_t i = 0; i < SHORTCUTS; i++) __atomic_store_n(&shortcuts[i], 0, __ATOMIC_RELAXED);
}
