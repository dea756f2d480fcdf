/* Reads the file of suppressions, and matches names against it. */
#include "suppressions.h"

#include "../os/os.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_SUPPRESSIONS = 1 << 20 };

/* Strings end to end, and then an empty one. */
static const char *patterns = "";

/* ---- Matching ---- */

/* On a mismatch, only the last star need take one more character, so this has no recursion. */
static bool matches_pattern(const char *pattern, const char *name)
{
    const bool is_tied_to_start = *pattern == '^';
    pattern += is_tied_to_start;
    const char *after_star = is_tied_to_start ? NULL : pattern, *star_end = name;
    while (*pattern != '\0') {
        if (*pattern == '*') {
            after_star = ++pattern;
            star_end = name;
        } else if (*pattern == '$' && pattern[1] == '\0' && *name == '\0') {
            return true;
        } else if (*pattern == *name) {
            pattern++;
            name++;
        } else if (after_star != NULL && *star_end != '\0') {
            pattern = after_star;
            name = ++star_end;
        } else {
            return false;
        }
    }
    return true;
}

bool suppressions_match(const char *name)
{
    if (name == NULL || *name == '\0') return false;
    for (const char *pattern = patterns; *pattern != '\0'; pattern += strlen(pattern) + 1)
        if (matches_pattern(pattern, name)) return true;
    return false;
}

/* ---- From bytes to UTF-8 ---- */

struct file_text {
    char *bytes; /* with room for two more */
    size_t size;
};

static const char *read_suppressions(int file, struct file_text *text)
{
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0)
        return errno == ENOENT ? "there is no such file" : "it can't be opened";
    if (S_ISDIR(status.st_mode)) return "it is a folder";
    if (status.st_size > LARGEST_SUPPRESSIONS) return "it is over 1 MiB";
    text->size = (size_t)status.st_size;
    text->bytes = memory_keep(text->size + 2);
    if (text->bytes == NULL) return "there is no memory for it";
    /* Every process reads it anew, so a pipe won't do. /dev/null will. */
    if (S_ISFIFO(status.st_mode)) return "it is a pipe, not a file";
    if (system_read(file, text->bytes, text->size + 1) == (ssize_t)text->size) return NULL;
    return S_ISREG(status.st_mode) ? "it can't be read" : "it is not a regular file";
}

static char *put_utf8(char *out, uint32_t code)
{
    static const unsigned char leads[] = {0, 0xC0, 0xE0, 0xF0};
    unsigned more = (code >= 0x80 ? 1U : 0U) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(leads[more] | code >> 6 * more);
    while (more-- > 0) *out++ = (char)(0x80 | (code >> 6 * more & 0x3F));
    return out;
}

/* UTF-16 starts with a byte order mark, or else with a character one of whose bytes is 0. */
static const char *convert_if_utf16(struct file_text *text)
{
    const unsigned char *in = (const unsigned char *)text->bytes;
    if (text->size < 2 || text->size % 2 != 0) return NULL;
    const bool is_big_endian = in[0] == 0 || (in[0] == 0xFE && in[1] == 0xFF);
    if (!is_big_endian && in[1] != 0 && !(in[0] == 0xFF && in[1] == 0xFE)) return NULL;
    char *start = memory_keep(2 * text->size + 2), *out = start;
    if (start == NULL) return "there is no memory for it";
    uint32_t high_half = 0;
    for (size_t i = 0; i < text->size; i += 2) {
        const uint32_t unit = (uint32_t)in[i + !is_big_endian] << 8 | in[i + is_big_endian];
        if ((unit & 0xFC00) == 0xD800)
            high_half = unit & 0x3FF;
        else if ((unit & 0xFC00) == 0xDC00)
            out = put_utf8(out, 0x10000 + (high_half << 10 | (unit & 0x3FF)));
        else
            out = put_utf8(out, unit);
    }
    *text = (struct file_text){start, (size_t)(out - start)};
    return NULL;
}

/* ---- Lines ---- */

/* The length of the blank at the start of the text, or 0. Editors leave all of these unseen: a
 * no-break space, a zero-width space, a byte order mark, and DOS's end of file. */
static size_t blank_length(const char *text)
{
    static const char *const blanks[] = {" ",        "\t",           "\f",           "\v",
                                         "\xC2\xA0", "\xE2\x80\x8B", "\xEF\xBB\xBF", "\x1A"};
    for (size_t i = 0; i < sizeof blanks / sizeof *blanks; i++)
        if (starts_with(text, blanks[i])) return strlen(blanks[i]);
    return 0;
}

static char *after_blanks(char *text)
{
    while (blank_length(text) > 0) text += blank_length(text);
    return text;
}

/* Cuts off the blanks at both ends, and a comment. A `#` within a word is part of it, as in a C++
 * lambda's name. */
static char *trimmed_line(char *line)
{
    char *const start = after_blanks(line), *end = start;
    for (char *word = start; *word != '\0' && *word != '#'; word = after_blanks(end))
        for (end = word; *end != '\0' && blank_length(end) == 0;) end++;
    *end = '\0';
    return start;
}

/* What follows "leak:", in any case and with any blanks; or NULL. */
static char *after_leak(char *line)
{
    for (const char *letter = "leak"; *letter != '\0'; letter++, line++)
        if (*line != *letter && *line != *letter - 'a' + 'A') return NULL;
    line = after_blanks(line);
    return *line == ':' ? after_blanks(line + 1) : NULL;
}

/* Copies a trimmed line's pattern to `*out`, which is before it. Returns what is wrong, or NULL. */
static const char *add_pattern(char *line, char **out)
{
    char *pattern = after_leak(line);
    if (pattern == NULL) return "expected leak:PATTERN";
    size_t length = strlen(pattern);
    if (length >= 2 && (*pattern == '"' || *pattern == '\'') && pattern[length - 1] == *pattern) {
        pattern++;
        length -= 2;
    }
    if (length == 0) return "expected a pattern after leak:";
    memmove(*out, pattern, length);
    (*out)[length] = '\0';
    *out += length + 1;
    return NULL;
}

static struct suppressions_problem take_patterns(struct file_text text)
{
    char *out = text.bytes, *next = text.bytes;
    for (size_t number = 1; next < text.bytes + text.size; number++) {
        char *const start = next, *const end = start + strcspn(start, "\r\n");
        next = end + (end[0] == '\r' && end[1] == '\n' ? 2 : 1);
        *end = '\0';
        char *line = trimmed_line(start);
        const char *why = *line != '\0' ? add_pattern(line, &out) : NULL;
        if (why != NULL) return (struct suppressions_problem){why, number, line};
    }
    *out = '\0';
    patterns = text.bytes;
    return (struct suppressions_problem){NULL, 0, NULL};
}

struct suppressions_problem suppressions_load(const char *path)
{
    struct file_text text = {NULL, 0};
    const int file = system_open(path, O_RDONLY | O_NONBLOCK);
    const char *why = read_suppressions(file, &text);
    system_close(file);
    if (why == NULL) why = convert_if_utf16(&text);
    if (why == NULL && memchr(text.bytes, '\0', text.size) != NULL) why = "it is not a text file";
    return why == NULL ? take_patterns(text) : (struct suppressions_problem){why, 0, NULL};
}
