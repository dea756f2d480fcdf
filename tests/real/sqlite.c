/* Runs SQLite on malloc's heap, through its allocator hooks. */
#include <malloc.h>
#include <sqlite3.h>
#include <stdio.h>

static void *take(int size) { return malloc((size_t)size); }
static void *resize(void *block, int size) { return realloc(block, (size_t)size); }
static int size_of(void *block) { return (int)malloc_usable_size(block); }
static int round_up(int size) { return (size + 7) / 8 * 8; }
static int start(void *context) { return context == NULL ? SQLITE_OK : SQLITE_ERROR; }
static void stop(void *context) { (void)context; }

static int print_row(void *context, int count, char **values, char **names)
{
    (void)context;
    for (int i = 0; i < count; i++) printf("%s=%s\n", names[i], values[i]);
    return 0;
}

int main(void)
{
    const sqlite3_mem_methods hooks = {take, free, resize, size_of, round_up, start, stop, NULL};
    sqlite3 *db = NULL;
    if (sqlite3_config(SQLITE_CONFIG_MALLOC, &hooks) != SQLITE_OK ||
        sqlite3_open(":memory:", &db) != SQLITE_OK)
        return 1;
    const int status = sqlite3_exec(db,
                                    "create table t as with recursive n(i) as (select 1 union all "
                                    "select i + 1 from n where i < 20000)"
                                    " select i, printf('%.*c', i % 70, 'x') s from n;"
                                    "create index by_s on t(s); delete from t where i % 3 = 0;"
                                    "select count(*), sum(i), length(group_concat(s)) from t;",
                                    print_row, NULL, NULL);
    sqlite3_close(db);
    return status + sqlite3_shutdown();
}
