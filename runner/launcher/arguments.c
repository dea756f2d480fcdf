/* Reads the options, from MYMALLOC_OPTIONS and the command line. */
#include "launcher.h"

#include "../../src/report/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* ---- One option ---- */

/* Makes a path absolute, since the program and its children may change folder. */
static const char *absolute(const char *file)
{
    char folder[PATH_MAX];
    if (*file == '/' || *file == '\0' || strcmp(file, "-") == 0) return file;
    return getcwd(folder, sizeof folder) != NULL ? format_text("%s/%s", folder, file) : file;
}

/* Sets an option, and adds it to the list. `value` is NULL for a bare name. Returns what is wrong,
 * or NULL. */
static const char *add_option(struct arguments *arguments, const char *name, size_t length,
                              const char *value)
{
    if (value != NULL && options_takes_path(options_find(name, length))) value = absolute(value);
    /* only= is compared with each program's real path. main refuses a missing folder. */
    const char *real =
        value != NULL && words_find(name, length, "only") ? realpath(value, NULL) : NULL;
    if (real != NULL) value = real;
    const char *quote = value != NULL && strchr(value, '"') != NULL ? "'" : "\"";
    if (value != NULL && strchr(value, *quote) != NULL) return "it has both kinds of quote";
    const char *problem = options_set(&arguments->options, name, length, value);
    if (problem != NULL) return problem;
    arguments->list = format_text("%s%.*s=%s%s%s,", arguments->list, (int)length, name, quote,
                                  value != NULL ? value : "1", quote);
    return NULL;
}

static const char *add_typed_option(struct arguments *arguments, const struct typed_option *typed)
{
    if (typed->problem != NULL) return typed->problem;
    return add_option(arguments, typed->name, typed->name_length,
                      typed->has_value ? typed->value : NULL);
}

/* ---- MYMALLOC_OPTIONS ---- */

static void print_complaint(const char *line) { (void)fputs(line, stderr); }

/* Names and skips a wrong option in the variable, as a program built with the header does. */
static void add_variable(struct arguments *arguments)
{
    const char *list = getenv("MYMALLOC_OPTIONS");
    struct typed_option typed;
    while (list != NULL && syntax_next_option(&list, &typed)) {
        const char *problem = add_typed_option(arguments, &typed);
        if (problem != NULL)
            options_complain(typed.name, (size_t)(list - typed.name), problem, print_complaint);
    }
}

/* ---- The command line ---- */

/* Whether an argument is one file option, and not a list. The shell has taken the quotes off
 * log="my file", so a list would refuse that name, or cut it short at something like "#1". */
static bool is_lone_file_option(const char *list)
{
    const char *sign = strchr(list, '=');
    if (sign == NULL || !options_takes_path(options_find(list, (size_t)(sign - list))))
        return false;
    if (strchr(sign + 1, '=') != NULL || words_is_among(sign[1], QUOTES)) return false;
    struct typed_option first;
    if (!syntax_next_option(&list, &first) || first.problem != NULL) return true;
    const char *rest = words_past_blanks(list);
    return *rest == '#' && words_length(rest, "") > 1;
}

/* A script that was saved on Windows leaves a carriage return on each line's last word. */
static const char *without_return(const char *word)
{
    return format_text("%.*s", (int)strcspn(word, "\r"), word);
}

/* Adds one argument, which is a list of options as in the variable. Returns what is wrong, or NULL. */
static const char *add_argument(struct arguments *arguments, const char *list)
{
    const size_t length = strcspn(list, "=");
    if (is_lone_file_option(list))
        return add_option(arguments, list, length, without_return(list + length + 1));
    const char *problem = NULL;
    struct typed_option typed;
    while (problem == NULL && syntax_next_option(&list, &typed))
        problem = add_typed_option(arguments, &typed);
    return problem;
}

/* "stats=1" and "--stats" are options; "./a=b" is a program. */
static bool is_option(const char *word)
{
    return word[0] == '-' || word[strcspn(word, "=/")] == '=';
}

/* Whether the next word is an option's value, as in "--stack 4". In "--log ./program" the file was
 * forgotten, and the program must not be written over. */
static bool takes_as_value(const char *name, const char *next)
{
    const struct option_row *row = options_find(name, strlen(name));
    if (row == NULL || next == NULL || (is_option(next) && strcmp(next, "-") != 0)) return false;
    if (row->kind == OPTION_PATH) return !is_executable_file(next);
    if (options_needs_value(row)) return words_is_digit(*next);
    return words_is(next, "0 1") || words_is(next, row->words); /* "true" and "yes" are programs */
}

const char *arguments_spelling_of(const char *word)
{
    const struct option_row *row = options_find(word, strlen(word));
    if (row == NULL) return NULL;
    return options_needs_value(row) ? row->usage : format_text("%s=1", word);
}

/* Adds the option that starts at the first word, and returns the words after it. */
static char **add_words(struct arguments *arguments, char **words)
{
    const char *typed = *words++;
    const char *list = strcmp(typed, "-h") == 0 ? "help" : typed + strspn(typed, "-");
    const char *problem = NULL;
    if (takes_as_value(list, *words)) {
        const char *value = without_return(*words++);
        typed = format_text("%s %s", typed, value);
        problem = add_option(arguments, list, strlen(list), value);
    } else if (options_needs_value(options_find(list, strlen(list)))) {
        problem = format_text("expected %s", arguments_spelling_of(list));
    } else {
        problem = add_argument(arguments, list);
    }
    if (problem != NULL) errx(LAUNCHER_FAILED, "%s: %s", without_return(typed), problem);
    return words;
}

void arguments_read(struct arguments *arguments, char **words)
{
    arguments->list = "";
    add_variable(arguments);
    while (*words != NULL && is_option(*words)) {
        arguments->wants_version = strcmp(*words, "--version") == 0;
        if (arguments->wants_version || strcmp(*words, "--") == 0) {
            words++;
            break;
        }
        words = add_words(arguments, words);
    }
    arguments->command = words;
}
