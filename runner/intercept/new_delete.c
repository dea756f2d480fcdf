/* C++'s operators new and delete. We serve them so that a block's tag says which one made it.
 *
 * If the program or a library replaces any of them, ours only pass their calls on. The standard ones
 * then call the replacements, as they would without us.
 */
#include "intercept.h"

#include "../alloc/alloc.h"
#include "../os/elf.h"
#include "../os/os.h"

#include <stdlib.h>
#include <string.h>

/* ---- The twenty forms, by their linker names ---- */

#if __SIZEOF_SIZE_T__ == 8
#define SIZE_T "m"
#else
#define SIZE_T "j"
#endif
#define ALIGN_VAL_T "St11align_val_t"
#define NOTHROW_T "RKSt9nothrow_t"

#define NEW_FORMS(FORM, name, stem, family, aligned)                                           \
    FORM(name, stem SIZE_T, (size_t size), (size), family, true)                               \
    FORM(name##_nothrow, stem SIZE_T NOTHROW_T, (size_t size, void *nothrow), (size, nothrow), \
         family, false)                                                                        \
    FORM(name##_aligned, stem SIZE_T ALIGN_VAL_T, (size_t size, size_t align), (size, align),  \
         aligned, true)                                                                        \
    FORM(name##_aligned_nothrow, stem SIZE_T ALIGN_VAL_T NOTHROW_T,                            \
         (size_t size, size_t align, void *nothrow), (size, align, nothrow), aligned, false)

#define DELETE_FORMS(FORM, name, stem, family, aligned)                                           \
    FORM(name, stem, (void *block), (block), family, ANY_SIZE)                                    \
    FORM(name##_sized, stem SIZE_T, (void *block, size_t size), (block, size), family, size)      \
    FORM(name##_nothrow, stem NOTHROW_T, (void *block, void *nothrow), (block, nothrow), family,  \
         ANY_SIZE)                                                                                \
    FORM(name##_aligned, stem ALIGN_VAL_T, (void *block, size_t align), (block, align), aligned,  \
         ANY_SIZE)                                                                                \
    FORM(name##_sized_aligned, stem SIZE_T ALIGN_VAL_T, (void *block, size_t size, size_t align), \
         (block, size, align), aligned, size)                                                     \
    FORM(name##_aligned_nothrow, stem ALIGN_VAL_T NOTHROW_T,                                      \
         (void *block, size_t align, void *nothrow), (block, align, nothrow), aligned, ANY_SIZE)

#define EVERY_FORM(NEW, DELETE)                                                        \
    NEW_FORMS(NEW, new, "_Znw", FAMILY_NEW, tag_aligned_kind(false, align))            \
    NEW_FORMS(NEW, new_array, "_Zna", FAMILY_NEW_ARRAY, tag_aligned_kind(true, align)) \
    DELETE_FORMS(DELETE, delete, "_ZdlPv", FAMILY_NEW, tag_aligned_kind(false, align)) \
    DELETE_FORMS(DELETE, delete_array, "_ZdaPv", FAMILY_NEW_ARRAY, tag_aligned_kind(true, align))

#define NUMBER_FORM(name, ...) FORM_##name,
enum { EVERY_FORM(NUMBER_FORM, NUMBER_FORM) OPERATORS };

static _Atomic enum { OWNER_UNKNOWN, OWNER_IS_US, OWNER_IS_PROGRAM } operators_owner;

/* Where calls are passed to, once the owner is known to be the program. */
static symbols_function *_Atomic next_operators[OPERATORS];

/* Returns the operator that a call must be passed to, or NULL if it is ours to serve. */
INLINE symbols_function *other_operator(const char *symbol, size_t form)
{
    if (UNLIKELY(operators_owner == OWNER_UNKNOWN)) operators_start();
    if (operators_owner != OWNER_IS_PROGRAM) return NULL;
    if (next_operators[form] == NULL) next_operators[form] = symbols_next(symbol);
    return next_operators[form];
}

/* ---- new ---- */

typedef void new_handler(void);

static new_handler *find_new_handler(void)
{
    symbols_function *get = symbols_next("_ZSt15get_new_handlerv");
    return get != NULL ? ((new_handler * (*)(void)) get)() : NULL;
}

/* Does what the standard asks of a new that has failed. */
NOINLINE static void *retry_or_throw(size_t size, uint32_t tag)
{
    for (new_handler *handler = NULL; (handler = find_new_handler()) != NULL;) {
        handler();
        void *block = alloc_malloc(size, tag_alignment(tag), tag);
        if (block != NULL) return block;
    }
    symbols_function *throw_bad_alloc = symbols_next("_ZSt17__throw_bad_allocv");
    if (throw_bad_alloc != NULL) throw_bad_alloc();
    abort();
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `arguments` is a list, with its own */

/* A handler may throw, which C can't catch. So a nothrow new that has one is left to the C++ library,
 * which calls our plain new. */
#define DEFINE_NEW(name, symbol, parameters, arguments, kind, throws)                 \
    EXPORT_AS(void *, name, symbol, parameters)                                       \
    {                                                                                 \
        symbols_function *other = other_operator(symbol, FORM_##name);                \
        if (other == NULL) {                                                          \
            const uint32_t tag = tag_join(kind, ALLOCATING_STACK());                  \
            void *block = alloc_malloc(size, tag_alignment(kind), tag);               \
            if (block != NULL) return block;                                          \
            if (throws) return retry_or_throw(size, tag);                             \
            if (find_new_handler() != NULL) other = symbols_next(symbol);             \
        }                                                                             \
        return other != NULL ? ((__typeof__(&exported_##name))other)arguments : NULL; \
    }

/* ---- delete ---- */

#define DEFINE_DELETE(name, symbol, parameters, arguments, kind, size)                    \
    EXPORT_AS(void, name, symbol, parameters)                                             \
    {                                                                                     \
        symbols_function *other = other_operator(symbol, FORM_##name);                    \
        if (other != NULL)                                                                \
            ((__typeof__(&exported_##name))other) arguments;                              \
        else if (block != NULL)                                                           \
            alloc_free(block, (struct free_args){size, tag_join(kind, FREEING_STACK())}); \
    }

/* NOLINTEND(bugprone-macro-parentheses) */

EVERY_FORM(DEFINE_NEW, DEFINE_DELETE)

/* ---- Whose they are ---- */

#define LIST_FORM(name, symbol, ...) {symbol, (symbols_function *)exported_##name},
static const struct symbol every_operator[] = {EVERY_FORM(LIST_FORM, LIST_FORM)};

static bool is_cpp_library(const struct elf_image *file)
{
    return strstr(file->path, "libstdc++.so") != NULL || strstr(file->path, "libc++.so") != NULL ||
           strstr(file->path, "libc++abi.so") != NULL;
}

static bool defines_an_operator(const struct elf_image *file, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < OPERATORS && !file->is_ours; i++)
        if (symbols_find(file, every_operator[i].name) != NULL) return true;
    return false;
}

static bool replaces_an_operator(const struct elf_image *file, void *unused)
{
    return !is_cpp_library(file) && defines_an_operator(file, unused);
}

/* Makes a C++ library's table lead to our operators. Its nothrow news stay, since ours need them. They
 * come back to our plain ones. */
static bool redirect_operators(const struct elf_image *file, void *unused)
{
    struct symbol chosen[OPERATORS];
    size_t count = 0;
    (void)unused;
    if (!is_cpp_library(file)) return false;
    for (const struct symbol *each = every_operator; each < every_operator + OPERATORS; each++)
        if (strstr(each->name, "Pv") != NULL || strstr(each->name, NOTHROW_T) == NULL)
            chosen[count++] = *each;
    symbols_redirect(file, chosen, count);
    return false;
}

/* Finds the operators to pass calls to, so that the child of a fork need not ask the loader. */
static void find_next_operators(void)
{
    for (size_t i = 0; i < OPERATORS; i++) next_operators[i] = symbols_next(every_operator[i].name);
}

void operators_start(void)
{
    if (operators_owner != OWNER_UNKNOWN || !symbols_visit(defines_an_operator, NULL)) return;
    const bool has_own =
        symbols_is_overridden("malloc") || symbols_visit(replaces_an_operator, NULL);
    operators_owner = has_own ? OWNER_IS_PROGRAM : OWNER_IS_US;
    if (has_own)
        find_next_operators();
    else
        (void)symbols_visit(redirect_operators, NULL);
}

void operators_after_dlclose(void)
{
    if (operators_owner == OWNER_IS_PROGRAM) find_next_operators();
}
