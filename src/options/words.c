#include "words.h"

#if MYMALLOC_HOSTED

bool words_is_digit(char c) { return c >= '0' && c <= '9'; }

bool words_is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

bool words_is_control(char c) { return (unsigned char)c < ' ' || c == 0x7F; }

bool words_is_among(char c, const char *set) { return c != '\0' && strchr(set, c) != NULL; }

int words_plain_letter(char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c == '-' ? '_' : c; }

bool words_is_one_of(const char *word, size_t length, const char *choices)
{
    for (size_t choice = 0; *choices != '\0'; choices += choice + (choices[choice] == ' ')) {
        size_t same = 0;
        choice = strcspn(choices, " ");
        while (same < length && same < choice && words_plain_letter(word[same]) == choices[same])
            same++;
        if (same == length && same == choice) return true;
    }
    return false;
}

bool words_is(const char *word, const char *choices)
{
    return words_is_one_of(word, strlen(word), choices);
}

/* The length of the blank at `text`, or 0. No-break spaces and byte-order marks get pasted in. */
static size_t blank_at(const char *text)
{
    if (words_is_among(*text, " \t\r\n")) return 1;
    return strncmp(text, "\xC2\xA0", 2) == 0 ? 2 : strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
}

const char *words_past_blanks(const char *text)
{
    while (blank_at(text) != 0) text += blank_at(text);
    return text;
}

size_t words_length(const char *text, const char *stops)
{
    size_t length = 0;
    while (strchr(stops, text[length]) == NULL && blank_at(text + length) == 0) length++;
    return length;
}

bool words_starts_with_curly_quote(const char *text)
{
    return strncmp(text, "\xE2\x80", 2) == 0 && ((unsigned char)text[2] & 0xF8) == 0x98;
}

size_t words_whole_characters(const char *text, size_t most)
{
    while (most > 0 && ((unsigned char)text[most] & 0xC0) == 0x80) most--;
    return most;
}

#endif
