#include "call_site.h"

#include "libc.h"
#include "os.h"

/* ---- Callers ---- */

#if !MYMALLOC_LEAN && defined(__SIZEOF_INT__) && __SIZEOF_INT__ >= 4

enum { PACKED = 1 << 30, NAME_SHIFT = 8, NAME_BITS = 21, NAME_RANGE = 1 << NAME_BITS };

/* Names are counted from well below this one, which stands for NULL. The linker keeps a file's strings
 * together, so the others are near it. */
static const char *const no_name = "(no function)";

static uintptr_t lowest_name(void) { return (uintptr_t)no_name - NAME_RANGE / 2; }

/* A return address is past the call, and in Thumb code 1 more. No call is shorter than 2 bytes. */
struct call_site site_of_caller(const char *name, const void *return_address)
{
    const uintptr_t offset = (uintptr_t)(name != NULL ? name : no_name) - lowest_name();
    if (return_address == NULL || offset >= NAME_RANGE) return site_at(name, 0);
    const char *call = (const char *)return_address - 2;
    return site_at(call, PACKED | (int)(offset << NAME_SHIFT | ((uintptr_t)call & 0xFF)));
}

bool site_is_packed(const char *file, int line)
{
    const unsigned without_name = (unsigned)line & ~((NAME_RANGE - 1U) << NAME_SHIFT);
    return without_name == (PACKED | ((uintptr_t)file & 0xFF));
}

NOINLINE const void *site_unpack(const char **file, int *line)
{
    if (!site_is_packed(*file, *line)) return NULL;
    const void *call = *file;
    const uintptr_t name = lowest_name() + ((unsigned)*line >> NAME_SHIFT) % NAME_RANGE;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    *file = name != (uintptr_t)no_name ? (const char *)name : NULL;
    *line = 0;
    return call;
}

#else /* there is no table to keep a caller in, or an int is too short to pack one */

/* clang-format off */
struct call_site site_of_caller(const char *name, const void *return_address) { (void)return_address; return site_at(name, 0); }
bool site_is_packed(const char *file, int line) { (void)file, (void)line; return false; }
const void *site_unpack(const char **file, int *line) { (void)file, (void)line; return NULL; }
/* clang-format on */

#endif

/* ---- Names that dlclose may take away ---- */

#if MYMALLOC_HOSTED

enum { MOST_NAMES = 512, NAME_BYTES = 64 * MOST_NAMES };

/* The copies take 40 KB, and few programs need any, so that memory is taken at the first one. */
static size_t copied_count, copied_length;
static struct copied_names {
    const char *originals[MOST_NAMES], *copies[MOST_NAMES];
    char text[NAME_BYTES];
} * file_names;

/* What stands for `file` for ever, or NULL if nothing does yet. */
static const char *lasting_name(const char *file)
{
    if (module_has((uintptr_t)file) || module_program_has((uintptr_t)file)) return file;
    for (size_t i = copied_count; i-- > 0;)
        if (file_names->originals[i] == file || file_names->copies[i] == file)
            return file_names->copies[i];
    return NULL;
}

/* A known name is compared too, since another library may now lie where an earlier one did. */
void site_remember(const char *file, int line)
{
    if (file == NULL || site_is_packed(file, line)) return;
    const char *known = lasting_name(file);
    const size_t bytes = strlen(file) + 1;
    if (known != NULL && strcmp(known, file) == 0) return;
    if (copied_count == MOST_NAMES || bytes > NAME_BYTES - copied_length) return;
    const int saved = errno;
    if (file_names == NULL) file_names = (struct copied_names *)host_memory(sizeof *file_names);
    errno = saved;
    if (file_names == NULL) return;
    file_names->originals[copied_count] = file;
    file_names->copies[copied_count++] =
        (const char *)memcpy(file_names->text + copied_length, file, bytes);
    copied_length += bytes;
}

const char *site_recall(const char *file, int line)
{
    if (file == NULL || site_is_packed(file, line)) return file;
    const char *known = lasting_name(file);
    if (known != NULL) return known;
    return host_can_read(file) ? file : "(an unloaded library)";
}

#else /* firmware unloads nothing */

/* clang-format off */
void site_remember(const char *file, int line) { (void)file, (void)line; }
const char *site_recall(const char *file, int line) { (void)line; return file; }
/* clang-format on */

#endif
