/* Cuts a list of options into names and values, in the spellings that people type.
 *
 *   - Commas, colons, semicolons and blanks separate options. # or // starts a comment.
 *   - A value follows "=". It may follow a colon or a blank, unless it reads as another option:
 *     "stats:0" is one option, and "stats:abort" is two.
 *   - Words that trail after a value may have been meant as part of it, as in "heap=64 * 1024" or
 *     "map=my heap.svg". They stay with their option, so that it is refused and not half obeyed.
 */
#ifndef MYMALLOC_OPTIONS_H
#define MYMALLOC_OPTIONS_H

#include "../platform/config.h"
#include "../platform/libc.h"

#if MYMALLOC_HOSTED

enum { LONGEST_VALUE = 1024 };

/* The options' names, by the kind of value that they take. */
#define SWITCH_OPTIONS "leaks stats abort pedantic debug help guard"
#define NUMBER_OPTIONS "heap exitcode exit_code fail_at failat stack"
#define FILE_OPTIONS "map log suppressions only"
#define ALL_OPTIONS SWITCH_OPTIONS " " NUMBER_OPTIONS " " FILE_OPTIONS

#define SEPARATORS ",:;"
#define QUOTES "\"'"

struct typed_option {
    const char *name; /* points into the list */
    size_t name_length;
    bool has_value;
    char value[LONGEST_VALUE];
    const char *problem; /* what is wrong with the way it is written, or NULL */
};

/* Reads the next option and moves `*list` past it. False if there are no more. */
INTERNAL bool syntax_next_option(const char **list, struct typed_option *option);

#endif

/* Finds and compares words in what a user typed. <ctype.h> would depend on the client's locale. */

#if MYMALLOC_HOSTED

INTERNAL bool words_is_digit(char c);
INTERNAL bool words_is_letter(char c);
INTERNAL bool words_is_control(char c);
INTERNAL bool words_is_among(char c, const char *set);

/* Neither case, nor a dash for an underscore, makes a different word. */
INTERNAL int words_plain_letter(char c);

/* Whether `word` is one of the space-separated `choices`, ignoring case. */
INTERNAL bool words_is_one_of(const char *word, size_t length, const char *choices);
INTERNAL bool words_is(const char *word, const char *choices);
INTERNAL const char *words_past_blanks(const char *text);
INTERNAL size_t words_length(const char *text, const char *stops);

/* Word processors put U+2018 to U+201F in place of quotes. */
INTERNAL bool words_starts_with_curly_quote(const char *text);

/* The longest start of a longer UTF-8 text that has at most `most` bytes and splits no character. */
INTERNAL size_t words_whole_characters(const char *text, size_t most);

#endif

/* Turns the text of an option's value into a count, a size or a switch. A value that is wrong in
 * any part changes nothing. */

#if MYMALLOC_HOSTED

#define ON_WORDS "1 true yes on y"
#define OFF_WORDS "0 false no off n"
#define TOO_LARGE (UINT64_C(1) << 60)

/* What a unit multiplies by, or 0 if it is not one. */
INTERNAL uint64_t values_unit(const char *word, size_t length);
INTERNAL bool values_parse_count(const char *value, uint64_t least, uint64_t most, uint64_t *count);
INTERNAL bool values_parse_switch(const char *value, bool *on);

/* Returns what is wrong, or NULL. */
INTERNAL const char *values_parse_size(const char *value, uint64_t *size);

#endif

/* The run-time options: their names, and what each one sets. Nothing here allocates, so the first
 * call of malloc can read them. */

#if MYMALLOC_HOSTED

enum { DEEPEST_STACK = 64 };

enum guard { GUARD_UNSET, GUARD_NONE, GUARD_AFTER, GUARD_EXACT, GUARD_BEFORE };

/* All zero is the default. An empty file name means that none was given. */
struct options {
    uint64_t heap, exitcode, fail_at, stack;
    bool no_leaks, all_leaks, stats, abort, pedantic, debug, help;
    enum guard guard;
    char map[LONGEST_VALUE], log[LONGEST_VALUE], suppressions[LONGEST_VALUE], only[LONGEST_VALUE];
};

/* The list that help=1 prints. */
INTERNAL const char *options_help(void);

/* Returns what is wrong, or NULL. `value` is NULL for a bare name, which turns a switch on. */
INTERNAL const char *options_set(struct options *options, const char *name, size_t length,
                                 const char *value);

/* Quotes the start of the option on one line. No printf, since that may allocate. */
INTERNAL void options_complain(const char *option, size_t length, const char *problem,
                               void (*complain)(const char *line));

/* Each option that is wrong is skipped whole. `complain`, unless it is NULL, then gets one line
 * that ends in a newline. */
INTERNAL void options_parse(const char *text, struct options *options,
                            void (*complain)(const char *line));
INTERNAL void options_read(struct options *options, void (*complain)(const char *line));

#endif

#endif
