/* Homework on strings. See homework.h. */
#include "homework.h"

/* ---- A copy has no room for its terminator ---- */

static char *copy_string(const char *text)
{
    char *copy = malloc(BUG(strlen(text), strlen(text) + 1));
    strcpy(copy, text); /* @no_room_for_terminator */
    return copy;
}

static void no_room_for_terminator(void)
{
    char *name = copy_string("Thursday");
    printf("%s\n", name);
    free(name);
}

/* ---- strncpy leaves a substring with no terminator ---- */

static char *substring(const char *text, size_t start, size_t length)
{
    char *part = malloc(length + 1);
    strncpy(part, text + start, length);
    BUG(, part[length] = '\0');
    return part;
}

static void never_terminated(void)
{
    char *word = substring("the quick brown fox", 4, 5);
    printf("[%s]\n", word); /* @never_terminated */
    free(word);
}

/* ---- strcat adds to a buffer that holds no string yet ---- */

static char *repeat(const char *text, size_t times)
{
    char *result = malloc(strlen(text) * times + 1);
    BUG(, result[0] = '\0');
    for (size_t i = 0; i < times; i++) strcat(result, text); /* @strcat_onto_nothing */
    return result;
}

static void strcat_onto_nothing(void)
{
    char *line = repeat("-=", 10);
    printf("%s\n", line);
    free(line);
}

/* ---- A pointer is moved along its string, and then freed ---- */

static char *skip_blanks(char *text)
{
    while (*text == ' ') text++;
    return text;
}

static void freed_after_moving(void)
{
    char *line = strdup("   indented"), *text = skip_blanks(line);
    printf("%s\n", text);
    free(BUG(text, line)); /* @freed_after_moving */
}

/* ---- A function returns a copy or a literal, and its caller frees either ---- */

static char *extension_of(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot != NULL ? strdup(dot + 1) : BUG("none", strdup("none"));
}

static void print_extension(const char *path)
{
    char *extension = extension_of(path);
    printf("%s: %s\n", path, extension);
    free(extension); /* @freed_literal */
}

static void freed_literal(void)
{
    print_extension("notes.txt");
    print_extension("Makefile");
}

/* ---- A helper grows a string, and its caller keeps the old address ---- */

static char *add_word(char *sentence, const char *word)
{
    sentence = realloc(sentence, strlen(sentence) + strlen(word) + 2); /* @stale_after_realloc */
    return strcat(strcat(sentence, " "), word);
}

static void stale_after_realloc(void)
{
    const char *words[] = {"quick", "brown", "fox", "jumps", "over", "the", "lazy", "dog"};
    char *sentence = strdup("The");
    for (int i = 0; i < 8; i++)
        BUG(add_word(sentence, words[i]), sentence = add_word(sentence, words[i]));
    printf("%s\n", sentence);
    free(sentence);
}

/* ---- The last character of an empty string is looked at ---- */

static void strip_newline(char *line)
{
    const size_t length = strlen(line);
    BUG(, if (length == 0) return );
    if (line[length - 1] == '\n') line[length - 1] = '\0'; /* @last_of_empty */
}

static void last_of_empty(void)
{
    const char *lines[] = {"first\n", "", "last"};
    for (int i = 0; i < 3; i++) {
        char *line = strdup(lines[i]);
        strip_newline(line);
        printf("[%s]\n", line);
        free(line);
    }
}

SCENES(SCENE(no_room_for_terminator), SCENE(never_terminated), SCENE(strcat_onto_nothing),
       SCENE(freed_after_moving), SCENE(freed_literal), SCENE(stale_after_realloc),
       SCENE(last_of_empty))
