/* A call passes its file's name as a pointer, which we keep. If the call came from a shared library,
 * dlclose can take the name away before a report needs it. So hosted builds copy every name that
 * lies outside the program and our own module. */
#ifndef MYMALLOC_FILE_NAMES_H
#define MYMALLOC_FILE_NAMES_H

#include "../heap/heap.h"

#if MYMALLOC_HOSTED
#include "../platform/process.h"

enum { MOST_NAMES = 512, NAME_BYTES = 64 * MOST_NAMES };

static struct {
    size_t count, length;
    const char *originals[MOST_NAMES], *copies[MOST_NAMES];
    char text[NAME_BYTES];
} file_names;

/* What stands for `file` for ever, or NULL if nothing does yet. */
static inline const char *lasting_name(const char *file)
{
    if (is_in_our_module((uintptr_t)file) || is_in_the_program((uintptr_t)file)) return file;
    for (size_t i = file_names.count; i-- > 0;)
        if (file_names.originals[i] == file || file_names.copies[i] == file)
            return file_names.copies[i];
    return NULL;
}

/* For the name in the call under way. Another library may now lie where an earlier one did. */
static inline void remember_name(const char *file)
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

/* For a name from an earlier call: one that is safe to read now. */
static inline const char *recall_name(const char *file)
{
    const char *known = file != NULL ? lasting_name(file) : NULL;
    if (file == NULL || known != NULL) return known;
    return is_readable(file) ? file : "(an unloaded library)";
}
#else
#define remember_name(file) ((void)0)
#define recall_name(file) (file)
#endif

#endif
