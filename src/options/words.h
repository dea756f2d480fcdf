/* Finds and compares words in what a user typed. <ctype.h> would depend on the client's locale. */
#ifndef MYMALLOC_WORDS_H
#define MYMALLOC_WORDS_H

#include "../platform/config.h"
#include "../platform/libc.h"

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
#endif
