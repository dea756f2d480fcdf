# Windows: built with MinGW, and run under wine.
requires x86_64-w64-mingw32-gcc x86_64-w64-mingw32-g++ wine
CC=x86_64-w64-mingw32-gcc
cp tests/support/wine.sh "$work" && EMULATOR=$work/wine.sh
export WINEPREFIX="$work/wine" WINEDEBUG=-all
mkdir "$WINEPREFIX" && wineserver --persistent && wineboot --init >/dev/null 2>&1
trap 'wineserver --kill; wineserver --wait' EXIT # the one that serves $WINEPREFIX

heap_tests 500 10 -O2
tool_tests -O2
build pools tests/unit/pools.c jalloc/jalloc.c "$work/library.o"
cases Windows pools
for flags in -O0 "-O2 -flto" "-O3 -DMYMALLOC_COMPAT=1"; do
    for client in $(grep -L 'needs POSIX' tests/clients/*.c) tests/systems/windows.c; do
        # shellcheck disable=SC2086 # several words
        check "$client on Windows with $flags" client_works "$client" "$work/library.o" $flags
    done
    # shellcheck disable=SC2086 # several words
    check "planted bugs on Windows with $flags" finds_planted "$work/library.o" -include mymalloc.h $flags
done
check "the family on Windows, optimised with the library" client_works tests/systems/windows.c mymalloc.c -O2 -flto
check "a program's own functions, likewise" client_works tests/clients/own_functions.c mymalloc.c -O2 -flto
x86_64-w64-mingw32-ar rcs "$work/library.a" "$work/library.o"
only_strdup() {
    echo 'char *strdup(const char *); int main(int n, char **v) { return !strdup(v[n - 1]); }' >"$work/copy.c"
    compile -include mymalloc.h "$work/copy.c" "$work/library.a" -o "$work/copy" &&
        capture "$EMULATOR" "$work/copy" && says "strdup(): mymalloc: leak"
}
check "strdup alone finds the library in its archive" only_strdup

check "threads from CreateThread" client_works tests/systems/windows_threads.c "$work/library.o" -O2
for client in tests/clients/*.cpp; do
    CC=x86_64-w64-mingw32-g++ check "$client on Windows" client_works "$client" "$work/library.o" -O2 -static
done

. tests/support/addresses.sh
for flags in -O0 -O2; do
    # shellcheck disable=SC2086 # several words
    with_addresses "every access checked, $flags" x86_64-w64-mingw32-addr2line $flags -fsanitize=kernel-address \
        -DMYMALLOC_CHECK_ACCESS=1 -include mymalloc.h tests/firmware/access.c tests/firmware/board.c mymalloc.c
done

# An example's opening comment holds its report, indented.
shows_its_report() {
    cd examples && compile -include ../mymalloc.h "$1" "$work/library.o" -w -o "$work/example" &&
        capture "$EMULATOR" "$work/example" && sed -n 's/0x[0-9a-f]*/ADDRESS/; s/^ \*     //p' "$1" | errors_are
}
for example in examples/*.c; do
    grep -q MYMALLOC_OPTIONS=debug "$example" || check "$example on Windows" shows_its_report "${example#*/}"
done

alone() {
    compile -Ipool pool/malloc_test.c pool/malloc.c jalloc/jalloc.c -o "$work/pool" && runs_quietly "$EMULATOR" "$work/pool"
}
check "the pool and jalloc without mymalloc.c" alone

makes() {
    copy_tree && capture make -C "$work/tree" run install CC=$CC AR=x86_64-w64-mingw32-ar EMULATOR="$EMULATOR" PREFIX="$work/prefix" &&
        is_quiet && [ "$(grep -c '^[A-F] ' "$work/out")" -eq 6 ] && ! grep -e -pthread "$work/out" && [ -s "$work/prefix/bin/memgrind.exe" ]
}
check "make run and make install, with no warning" makes
