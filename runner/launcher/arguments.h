/* Checks the options, from MYMALLOC_OPTIONS and the command line, and joins them into one list
 * for the library. Later options win. */
#ifndef MYMALLOC_RUN_ARGUMENTS_H
#define MYMALLOC_RUN_ARGUMENTS_H

#include "../../src/report/options.h"
#include "fail.h"

struct settings {
    struct options options;
    const char *list; /* the same, as text */
};

/* The program and its children may change folder, and should still write to the same file. */
static const char *absolute(const char *file)
{
    char folder[PATH_MAX];
    if (*file == '/' || *file == '\0' || strcmp(file, "-") == 0) return file;
    return getcwd(folder, sizeof folder) != NULL ? formatted("%s/%s", folder, file) : file;
}

/* `value` is NULL for a bare name. Returns what is wrong, or NULL. */
static const char *add_option(struct settings *settings, const char *name, size_t length,
                              const char *value)
{
    if (value != NULL && is_one_of(name, length, FILE_OPTIONS)) value = absolute(value);
    const char *quote = value != NULL && strchr(value, '"') != NULL ? "'" : "\"";
    if (value != NULL && strchr(value, *quote) != NULL) return "it has both kinds of quote";
    const char *problem = set_option(&settings->options, name, length, value);
    if (problem != NULL) return problem;
    settings->list = formatted("%s%.*s=%s%s%s,", settings->list, (int)length, name, quote,
                               value != NULL ? value : "1", quote);
    return NULL;
}

static const char *add_typed_option(struct settings *settings, const struct typed_option *typed)
{
    if (typed->problem != NULL) return typed->problem;
    return add_option(settings, typed->name, typed->name_length,
                      typed->has_value ? typed->value : NULL);
}

static void print_complaint(const char *line) { (void)fputs(line, stderr); }

/* As in every other build, a wrong option in the variable is named and skipped. */
static void add_variable(struct settings *settings)
{
    const char *list = getenv("MYMALLOC_OPTIONS");
    struct typed_option typed;
    while (list != NULL && next_option(&list, &typed)) {
        const char *problem = add_typed_option(settings, &typed);
        if (problem != NULL)
            complain_of_option(typed.name, (size_t)(list - typed.name), problem, print_complaint);
    }
}

/* An argument is a list of options, except that a lone file name needs no quotes of its own.
 * Returns what is wrong, or NULL. */
static const char *add_argument(struct settings *settings, const char *argument)
{
    const char *list = argument + strspn(argument, "-"), *sign = strchr(list, '=');
    if (sign != NULL && is_one_of(list, (size_t)(sign - list), FILE_OPTIONS) &&
        strchr(sign + 1, '=') == NULL && !is_among(sign[1], QUOTES))
        return add_option(settings, list, (size_t)(sign - list), sign + 1);

    const char *problem = NULL;
    struct typed_option typed;
    while (problem == NULL && next_option(&list, &typed))
        problem = add_typed_option(settings, &typed);
    return problem;
}

/* "stats=1" and "--stats" are options; "./a=b" is a program. */
static bool is_option(const char *argument)
{
    return argument[0] == '-' || argument[strcspn(argument, "=/")] == '=';
}

#endif
