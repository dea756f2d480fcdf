# Other people's code, unchanged, on our heap: the output of a plain build, and no report.
checked=
# shellcheck disable=SC2086 # several words
same_on_our_heap() {
    source=tests/real/$1.c
    shift
    $CC -O2 "$source" "$@" -o "$work/plain" && "$work/plain" >"$work/expected" && [ -s "$work/expected" ] &&
        $CC -O2 $checked -Wall -Werror=implicit-function-declaration -include mymalloc.h "$source" tests/real/used.c "$work/library.o" "$@" -o "$work/ours" &&
        runs_quietly env MYMALLOC_OPTIONS=heap=64m PEAK_FILE="$work/peak" "$work/ours" &&
        cmp "$work/expected" "$work/out" && [ "$(cat "$work/peak")" -gt 100000 ]
}

for CC in gcc clang; do
    have $CC || continue
    build library.o -O2 -c mymalloc.c
    check "stb with $CC" same_on_our_heap stb -lm
    check "uthash with $CC" same_on_our_heap uthash
    check "Lua with $CC" same_on_our_heap lua -llua5.4
    check "SQLite with $CC" same_on_our_heap sqlite -lsqlite3
done

# stb and uthash are all in their headers, so every access of theirs is checked.
CC=gcc
checked="-fsanitize=kernel-address -DMYMALLOC_CHECK_ACCESS=1"
# shellcheck disable=SC2086 # several words
build library.o -O2 $checked -c mymalloc.c
check "stb with every access checked" same_on_our_heap stb -lm
check "uthash with every access checked" same_on_our_heap uthash
