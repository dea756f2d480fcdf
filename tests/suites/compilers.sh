# Other compilers, C libraries and languages, and the strict builds.
requires gcc g++ clang clang++
strict="-Wpedantic -Wshadow -Wconversion -Wcast-qual -Wundef -Wstrict-prototypes -Wmissing-prototypes -Wvla"

strictly() {
    assertions=
    for source in mymalloc.c pool/malloc.c jalloc/jalloc.c memgrind.c pool/malloc_test.c; do
        # shellcheck disable=SC2086 # several words
        compile $strict "$@" -c $source -o "$work/strict.o" || return 1
    done
}

for CC in gcc clang; do
    for flags in "-std=c99 -O0" "-std=c11 -O2" "-std=c17 -Os -DMYMALLOC_VECTOR=0" "-std=c99 -Og" "-O3 -DMYMALLOC_QUICK=1" \
        "-O2 -DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0" "-O2 -DMYMALLOC_ALIGN=1 -DMYMALLOC_HEAP_SIZE=6" \
        "-O2 -DMYMALLOC_HEAP_SIZE=1073741824 -DMYMALLOC_VALGRIND=1"; do
        # shellcheck disable=SC2086 # several words
        check "$CC $flags compiles without a warning" strictly $flags
    done
    check "$CC compiles the assertions without a warning" strictly -std=c99 -O2 -DMYMALLOC_ASSERT=1
    build library.o -std=c99 -include mymalloc.h -c mymalloc.c
    for flags in -O0 -Og -Os; do client_tests "$work/library.o" $flags; done
done

CC=gcc
build library.o -c mymalloc.c
for CC in g++ clang++; do
    for client in tests/clients/*.cpp; do
        for flags in "-std=c++11 -O0" "-std=c++20 -O2 -flto"; do
            # shellcheck disable=SC2086 # several words
            check "$client with $CC $flags" client_works "$client" "$work/library.o" $flags
        done
    done
done
CC=g++
check "g++ builds the library too" client_works tests/clients/cplusplus.cpp mymalloc.c -O2

CC=clang
heap_tests 1000 50 -O2

plain_macros() {
    $CC -include mymalloc.h "$@" examples/overrun.c mymalloc.c -o "$work/plain" &&
        capture "$work/plain" && says "overrun.c:13: note: allocated here" &&
        $CC -include mymalloc.h "$@" examples/leak.c mymalloc.c -o "$work/plain" &&
        capture "$work/plain" && says "leak of 96 bytes"
}
if have musl-gcc; then
    CC=musl-gcc
    heap_tests 500 10 -O2
    client_tests "$work/library.o" -O2
    check "musl has the plain macros" plain_macros -std=c99 -w
fi

# tcc takes the portable way round every extension but attributes; the last build round those too.
requires tcc
CC=tcc
check "tcc has the plain macros" plain_macros
check "so has a compiler that we don't know" plain_macros -U__TINYC__ -DMYMALLOC_ALIGN=8
build library.o -c mymalloc.c
CC=gcc
runtime=$(tcc -print-search-dirs | sed -n '/libtcc1.a/s/ //gp')
build model -O1 -no-pie -z noexecstack tests/unit/model.c "$work/library.o" "$runtime"
MYMALLOC_OPTIONS=heap=300001 cases tcc model 300001 3000
build threads -O1 -pthread -no-pie -z noexecstack -DBUILT_BY_TCC tests/unit/threads.c jalloc/jalloc.c "$work/library.o" "$runtime"
cases tcc threads
