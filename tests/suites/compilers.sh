# Other compilers, C libraries and languages, and the strict builds.
strict="-Wpedantic -Wshadow -Wconversion -Wcast-qual -Wundef -Wstrict-prototypes -Wmissing-prototypes -Wvla"

strictly() {
    for source in mymalloc.c pool/malloc.c jalloc/jalloc.c memgrind.c pool/malloc_test.c; do
        # shellcheck disable=SC2086 # several words
        compile $strict "$@" -c $source -o "$work/strict.o" || return 1
    done
}

cplusplus() {
    CC=$1 && shift
    compile -include mymalloc.h "$@" tests/clients/cplusplus.cpp -o "$work/cpp" && runs_quietly "$work/cpp"
}

for CC in gcc clang; do
    for flags in "-std=c99 -O0" "-std=c11 -O2" "-std=c17 -Os" "-std=c99 -Og" "-O3 -DMYMALLOC_QUICK=1" \
        "-O2 -DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0" "-O2 -DMYMALLOC_ALIGN=1 -DMYMALLOC_HEAP_SIZE=6" \
        "-O2 -DMYMALLOC_HEAP_SIZE=1073741824 -DMYMALLOC_VALGRIND=1"; do
        # shellcheck disable=SC2086 # several words
        check "$CC $flags compiles without a warning" strictly $flags
    done
    for flags in -O0 -O2 "-O2 -D_FORTIFY_SOURCE=2" "-O2 -D_FORTIFY_SOURCE=3 -flto"; do
        # shellcheck disable=SC2086 # several words
        build library.o -std=c99 $flags -include mymalloc.h -c mymalloc.c &&
            client_tests "$work/library.o" $flags
    done
done

CC=gcc
build library.o -c mymalloc.c
for std in 11 20; do
    check "g++ -std=c++$std" cplusplus g++ -std=c++$std -O2 "$work/library.o"
    check "clang++ -std=c++$std" cplusplus clang++ -std=c++$std -O2 "$work/library.o"
done
check "g++ builds the library too" cplusplus g++ -O2 mymalloc.c

CC=clang
heap_tests 1000 50 -O2

CC=musl-gcc
heap_tests 500 10 -O2
# musl's <stdlib.h> is read early and whole, so there a program can't reuse its names.
for client in c89 function_pointers gnu_source header_first header_last members relies_on_header xopen_source; do
    check "$client with musl" client_works tests/clients/$client.c "$work/library.o" -O2
done

plain_macros() {
    $CC -include mymalloc.h "$@" examples/overrun.c mymalloc.c -o "$work/plain" &&
        capture "$work/plain" && says "overrun.c:12: note: allocated here" &&
        $CC -include mymalloc.h "$@" examples/leak.c mymalloc.c -o "$work/plain" &&
        capture "$work/plain" && says "leak of 96 bytes"
}
check "musl has the plain macros" plain_macros -std=c99 -w

# tcc takes the portable way round every extension but attributes; the last build round those too.
CC=tcc
check "tcc has the plain macros" plain_macros
check "so has a compiler that we don't know" plain_macros -U__TINYC__ -DMYMALLOC_ALIGN=8
build library.o -c mymalloc.c
CC=gcc
build model -O1 -no-pie -z noexecstack tests/unit/model.c "$work/library.o" "$(tcc -print-search-dirs | sed -n '/libtcc1.a/s/ //gp')"
MYMALLOC_OPTIONS=heap=300001 cases tcc model 300001 3000
