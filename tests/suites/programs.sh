# The programs that users run: memgrind, the pool's scenarios, the examples and the README's.
root=$(pwd)
build library.o -c mymalloc.c
build memgrind memgrind.c "$work/library.o"

table() { runs_quietly "$work/memgrind" && [ "$(grep -c '^[A-F] .*[0-9]$' "$work/out")" -eq 6 ]; }
check "memgrind prints six rows" table

calls() { "$work/memgrind" --csv "$@" | cut -d, -f1-3 | tr '\n' ' '; }
chooses() { [ "$(calls --runs 3 --seed=9 e A)" = "workload,runs,calls A,3,300.0 E,3,1120.0 " ]; }
check "memgrind takes options and letters" chooses

refuses() { capture "$work/memgrind" "$@" && [ "$status" -eq 2 ] && says usage:; }
for arguments in G --runs "--runs 0" "--runs -1" "--runs 1x" --seed= "--seed 99999999999999999999" --fast; do
    # shellcheck disable=SC2086 # some are two words
    check "memgrind refuses $arguments" refuses $arguments
done
check "memgrind --help" runs_quietly "$work/memgrind" --help

notices() { MYMALLOC_OPTIONS=$1 capture "$work/memgrind" && [ "$status" -eq 1 ] && says "$2"; }
check "memgrind notices a failed request" notices fail_at=200 "workload A, run 1"

# beside_student FLAGS...: runs memgrind on the allocator in tests/programs/student.
beside_student() {
    mkdir -p "$work/student" && cp memgrind.c tests/programs/student/* "$work/student" && cd "$work/student" &&
        compile "$@" memgrind.c mymalloc.c -o memgrind && capture ./memgrind --runs 3
}
rows_are() { [ "$(sed -n 's/^\([A-F]\) .*[0-9]$/\1/p' "$work/out" | xargs)" = "$1" ]; }
times_student() { beside_student "$@" && is_quiet && rows_are "A B C D E F"; }
check "memgrind times a student's allocator" times_student -std=c99 -Wpedantic
check "memgrind times one whose header has no macros" times_student -DNO_MACROS

fails_student() { # FLAG ROWS MESSAGE
    beside_student "$1" && [ "$status" -eq 1 ] && rows_are "$2" && says "memgrind: $3"
}
check "memgrind names a failed request, and goes on" fails_student -DHEAP_BYTES=400 "A C" \
    "workload B, run 1: a request failed: call 26, malloc(1), returned NULL (live blocks: 25, their bytes: 25)"
check "memgrind notices holes that are never merged" fails_student -DMERGES=0 "A B C D" "workload E, run 1: a request failed"
check "memgrind names the call that damaged a block" fails_student -DOVERLAP=4 "A B C" \
    "workload D, run 1: a block was damaged: after call"

from_elsewhere() {
    cd "$work" && compile -I"$root/pool" "$root/pool/malloc_test.c" "$root/pool/malloc.c" -o pool &&
        runs_quietly ./pool && [ "$(grep -c '^PASS' out)" -eq 5 ]
}
check "the pool's five scenarios pass, built from another folder" from_elsewhere

# mallok.h is the client's only include.
mallok_client() {
    cat >"$work/mallok.c" <<'END'
#include "mallok.h"
int main(void)
{
    char *block;
    create_pool(10);
    if ((block = my_malloc(10)) == NULL || my_malloc(1) != NULL) return EXIT_FAILURE;
    printf("%.10s\n", (char *)memset(block, 'x', 10));
    my_free(block);
    free_pool();
    return my_malloc(1) != NULL;
}
END
    compile -Ipool "$work/mallok.c" "$1" -o "$work/mallok" && runs_quietly "$work/mallok" &&
        [ "$(cat "$work/out")" = xxxxxxxxxx ]
}
check "a client of mallok.h builds with the pool alone" mallok_client pool/malloc.c
check "a client of mallok.h builds with the library" mallok_client "$work/library.o"

jalloc_alone() {
    printf '#include "jalloc.h"\nint main(void) { jfree(heap); return !jalloc(8000); }\n' >"$work/j.c"
    compile -Ijalloc "$work/j.c" jalloc/jalloc.c -o "$work/j" && runs_quietly "$work/j" &&
        MYMALLOC_OPTIONS=pedantic=1 capture "$work/j" && says "by jfree"
}
check "jalloc builds alone, and can be pedantic" jalloc_alone

# An example's opening comment holds its report, indented. Its first line may ask for debug=1.
shows_its_report() {
    case $1 in unit_test.c) wanted=1 ;; *) wanted=0 ;; esac # that one fails, as a test that leaks should
    cd examples && compile -include ../mymalloc.h "$1" "$work/library.o" -w -o "$work/example" &&
        MYMALLOC_OPTIONS=$(sed -n '1s/.*\(debug=1\).*/\1/p' "$1") capture "$work/example" &&
        [ "$status" -eq "$wanted" ] && sed -n 's/0x[0-9a-f]*/ADDRESS/; s/^ \*     //p' "$1" | errors_are
}
for example in examples/*.c; do check_unsanitized "$example" shows_its_report "${example#*/}"; done

no_index_overrun() {
    compile -DMYMALLOC_ALIGN=1 -DMYMALLOC_INDEX=0 -w -include mymalloc.h examples/overrun.c mymalloc.c -o "$work/example" &&
        capture "$work/example" && says "overrun.c:16: mymalloc: overrun" && says "overrun.c:13: note: allocated here"
}
check_unsanitized "an overrun has its line with no padding and no index" no_index_overrun
