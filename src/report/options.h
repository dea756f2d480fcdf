/* The run-time options of hosted builds: the table of them, and the parser of a list of them.
 * Nothing here allocates, so the first call of malloc can use it. */
#ifndef MYMALLOC_OPTIONS_H
#define MYMALLOC_OPTIONS_H

#include "../platform/config.h"

#if MYMALLOC_HOSTED

enum { DEEPEST_STACK = 64, LONGEST_VALUE = 1024 };

/* The values of a choice: not given, 0, 1, and then the words of its row in the table. */
enum leaks { LEAKS_UNSET, LEAKS_NONE, LEAKS_USUAL, LEAKS_LOST, LEAKS_ALL };
enum guard { GUARD_UNSET, GUARD_NONE, GUARD_AFTER, GUARD_EXACT, GUARD_BEFORE, GUARD_ALL };

/* A member is zero, or an empty string, unless its option was given or thorough=1 implies it. */
struct options {
    uint64_t heap, exitcode, fail_at, stack;
    bool debug, trace, stats, abort, pedantic, help, thorough;
    int leaks, guard;
    char map[LONGEST_VALUE], log[LONGEST_VALUE], suppressions[LONGEST_VALUE], only[LONGEST_VALUE];
    uint32_t given; /* a bit for each row of the table */
};

/* ---- The table ---- */

enum option_kind { OPTION_SWITCH, OPTION_CHOICE, OPTION_COUNT, OPTION_SIZE, OPTION_PATH };

struct option_row {
    const char *usage; /* the name, "=", and an example of a value */
    enum option_kind kind;
    size_t member;        /* the offset of its value in struct options */
    uint64_t least, most; /* of a count or size */
    const char *words;    /* that a choice takes beside 0 and 1, with spaces between */
    const char *expected; /* the complaint about a wrong value */
    const char *help;
};

/* Returns the option of this name, or NULL. Case doesn't matter, nor a dash or _ within it. */
INTERNAL const struct option_row *options_find(const char *name, size_t length);

/* These two are false for NULL. A switch or a choice needs no value. */
INLINE bool options_takes_path(const struct option_row *row)
{
    return row != NULL && row->kind == OPTION_PATH;
}
INLINE bool options_needs_value(const struct option_row *row)
{
    return row != NULL && row->kind > OPTION_CHOICE;
}

/* Sets one option and returns NULL, or changes nothing and returns what is wrong. `value` is NULL
 * for a bare name, which turns a switch or a choice on. */
INTERNAL const char *options_set(struct options *options, const char *name, size_t length,
                                 const char *value);

/* Whether the user gave the option `name`, even if with its default value. */
INTERNAL bool options_given(const struct options *options, const char *name);

/* Whether every block is to get a guard page. options->guard says on which side. */
INTERNAL bool options_guards_all(const struct options *options);

/* Prints the list of options, in several parts. */
INTERNAL void options_print_help(void (*print)(const char *text));

/* ---- A list of options ---- */

#define QUOTES "\"'"

struct typed_option {
    const char *name; /* points into the list */
    size_t name_length;
    const struct option_row *row; /* NULL if there is no such option */
    bool has_value;
    char value[LONGEST_VALUE];
    const char *problem; /* what is wrong with the way it is written, or NULL */
};

/* Reads the next option and moves `*list` past it. Returns false if there are no more. */
INTERNAL bool syntax_next_option(const char **list, struct typed_option *option);

/* Gives `complain` one line, which quotes the start of a wrong option and says what is wrong. */
INTERNAL void options_complain(const char *option, size_t length, const char *problem,
                               void (*complain)(const char *line));

/* Sets the options in `list`. A wrong one is skipped whole, with a complaint unless that is NULL. */
INTERNAL void options_parse(const char *list, struct options *options,
                            void (*complain)(const char *line));

/* Parses MYMALLOC_OPTIONS, unless the program is set-user-ID. */
INTERNAL void options_read(struct options *options, void (*complain)(const char *line));

/* ---- Words that a user typed. <ctype.h> would depend on the client's locale. ---- */

INLINE bool words_is_digit(char c) { return c >= '0' && c <= '9'; }
INLINE bool words_is_control(char c) { return (unsigned char)c < ' ' || c == 0x7F; }
INLINE int words_lower_case(char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; }
INTERNAL bool words_is_among(char c, const char *set);

/* Returns the word's place among the space-separated `choices`, from 1, or 0. Case doesn't matter. */
INTERNAL int words_find(const char *word, size_t length, const char *choices);
INTERNAL bool words_is(const char *word, const char *choices);

INTERNAL const char *words_past_blanks(const char *text);

/* Returns the number of bytes before the first blank, or the first character that is in `stops`. */
INTERNAL size_t words_length(const char *text, const char *stops);

/* Returns how much of a longer UTF-8 text fits in `most` bytes with no character split. */
INTERNAL size_t words_whole_characters(const char *text, size_t most);

#endif
#endif
