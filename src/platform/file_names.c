#include "file_names.h"

#if MYMALLOC_HOSTED
#include "host.h"
#include "libc.h"
#include "module.h"

enum { MOST_NAMES = 512, NAME_BYTES = 64 * MOST_NAMES };

static struct {
    size_t count, length;
    const char *originals[MOST_NAMES], *copies[MOST_NAMES];
    char text[NAME_BYTES];
} file_names;

/* What stands for `file` for ever, or NULL if nothing does yet. */
static const char *lasting_name(const char *file)
{
    if (module_has((uintptr_t)file) || module_program_has((uintptr_t)file)) return file;
    for (size_t i = file_names.count; i-- > 0;)
        if (file_names.originals[i] == file || file_names.copies[i] == file)
            return file_names.copies[i];
    return NULL;
}

/* Another library may now lie where an earlier one did. */
void file_names_remember(const char *file)
{
    if (file == NULL) return;
    const char *known = lasting_name(file);
    const size_t bytes = strlen(file) + 1;
    if (known != NULL && strcmp(known, file) == 0) return;
    if (file_names.count == MOST_NAMES || bytes > NAME_BYTES - file_names.length) return;
    file_names.originals[file_names.count] = file;
    file_names.copies[file_names.count++] =
        (const char *)memcpy(file_names.text + file_names.length, file, bytes);
    file_names.length += bytes;
}

const char *file_names_recall(const char *file)
{
    const char *known = file != NULL ? lasting_name(file) : NULL;
    if (file == NULL || known != NULL) return known;
    return host_can_read(file) ? file : "(an unloaded library)";
}

#else
void file_names_remember(const char *file) { (void)file; }
const char *file_names_recall(const char *file) { return file; }
#endif
