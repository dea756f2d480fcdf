/* Counts words with uthash, utarray and utstring. */
#include <utarray.h>
#include <uthash.h>
#include <utstring.h>

struct word {
    char *text;
    int count;
    UT_hash_handle hh;
};

int main(void)
{
    struct word *words = NULL, *word = NULL, *next = NULL;
    UT_array *common = NULL;
    UT_string *text = NULL;
    utarray_new(common, &ut_str_icd);
    utstring_new(text);
    for (long i = 0; i < 20000; i++) {
        utstring_clear(text);
        utstring_printf(text, "word%ld", i * i % 4999);
        HASH_FIND_STR(words, utstring_body(text), word);
        if (word == NULL) {
            word = calloc(1, sizeof *word);
            word->text = strdup(utstring_body(text));
            HASH_ADD_KEYPTR(hh, words, word->text, strlen(word->text), word);
        }
        if (++word->count == 8) utarray_push_back(common, &word->text);
    }
    printf("%u words, %u common\n", HASH_COUNT(words), utarray_len(common));
    HASH_ITER(hh, words, word, next)
    {
        HASH_DEL(words, word);
        free(word->text);
        free(word);
    }
    utarray_free(common);
    utstring_free(text);
    return 0;
}
