/* Finds and compares words in what a user typed. <ctype.h> would depend on the client's locale. */
#ifndef MYMALLOC_WORDS_H
#define MYMALLOC_WORDS_H

#include "../platform/libc.h"

static inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
static inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
static inline bool is_control(char c) { return (unsigned char)c < ' ' || c == 0x7F; }
static inline bool is_among(char c, const char *set) { return c != '\0' && strchr(set, c) != NULL; }

/* Neither case, nor a dash for an underscore, makes a different word. */
static inline int plain_letter(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c == '-' ? '_' : c;
}

/* Whether `word` is one of the space-separated `choices`, ignoring case. */
static inline bool is_one_of(const char *word, size_t length, const char *choices)
{
    for (size_t choice = 0; *choices != '\0'; choices += choice + (choices[choice] == ' ')) {
        size_t same = 0;
        choice = strcspn(choices, " ");
        while (same < length && same < choice && plain_letter(word[same]) == choices[same]) same++;
        if (same == length && same == choice) return true;
    }
    return false;
}

static inline bool is_word(const char *word, const char *choices)
{
    return is_one_of(word, strlen(word), choices);
}

/* The length of the blank at `text`, or 0. No-break spaces and byte-order marks get pasted in. */
static inline size_t blank_at(const char *text)
{
    if (is_among(*text, " \t\r\n")) return 1;
    return strncmp(text, "\xC2\xA0", 2) == 0 ? 2 : strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
}

static inline const char *past_blanks(const char *text)
{
    while (blank_at(text) != 0) text += blank_at(text);
    return text;
}

static inline size_t word_length(const char *text, const char *stops)
{
    size_t length = 0;
    while (strchr(stops, text[length]) == NULL && blank_at(text + length) == 0) length++;
    return length;
}

/* Word processors put U+2018 to U+201F in place of quotes. */
static inline bool starts_with_curly_quote(const char *text)
{
    return strncmp(text, "\xE2\x80", 2) == 0 && ((unsigned char)text[2] & 0xF8) == 0x98;
}

/* The longest start of a longer UTF-8 text that has at most `most` bytes and splits no character. */
static inline size_t whole_characters(const char *text, size_t most)
{
    while (most > 0 && ((unsigned char)text[most] & 0xC0) == 0x80) most--;
    return most;
}

#endif
