#include "place.h"

#include "file_names.h"

#if !MYMALLOC_LEAN && defined(__SIZEOF_INT__) && __SIZEOF_INT__ >= 4

enum { PACKED = 1 << 30, NAME_SHIFT = 8, NAME_BITS = 21, NAME_RANGE = 1 << NAME_BITS };

/* Names are counted from well below this one, which stands for NULL. The linker keeps a file's strings
 * together, so the others are near it. */
static const char *const no_name = "(no function)";

static uintptr_t lowest_name(void) { return (uintptr_t)no_name - NAME_RANGE / 2; }

/* A return address is past the call, and in Thumb code 1 more. No call is shorter than 2 bytes. */
struct place place_of_caller(const char *name, const void *return_address)
{
    const uintptr_t offset = (uintptr_t)(name != NULL ? name : no_name) - lowest_name();
    if (return_address == NULL || offset >= NAME_RANGE) return place_of(name, 0);
    const char *call = (const char *)return_address - 2;
    return place_of(call, PACKED | (int)(offset << NAME_SHIFT | ((uintptr_t)call & 0xFF)));
}

bool place_is_packed(const char *file, int line)
{
    const unsigned without_name = (unsigned)line & ~((NAME_RANGE - 1U) << NAME_SHIFT);
    return without_name == (PACKED | ((uintptr_t)file & 0xFF));
}

RARE const void *place_unpack(const char **file, int *line)
{
    if (!place_is_packed(*file, *line)) return NULL;
    const void *call = *file;
    const uintptr_t name = lowest_name() + ((unsigned)*line >> NAME_SHIFT) % NAME_RANGE;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    *file = name != (uintptr_t)no_name ? (const char *)name : NULL;
    *line = 0;
    return call;
}

#else

/* clang-format off */
struct place place_of_caller(const char *name, const void *return_address) { (void)return_address; return place_of(name, 0); }
bool place_is_packed(const char *file, int line) { (void)file, (void)line; return false; }
const void *place_unpack(const char **file, int *line) { (void)file, (void)line; return NULL; }
/* clang-format on */

#endif

void place_remember(const char *file, int line)
{
    if (!place_is_packed(file, line)) file_names_remember(file);
}

const char *place_recall(const char *file, int line)
{
    return place_is_packed(file, line) ? file : file_names_recall(file);
}
