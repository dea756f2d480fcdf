# MYMALLOC_REPLACE, linked into the program.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells
replaced_leaks() {
    capture ./replaced leaks && count_is 2 "leak of" && says "$(at replaced): mymalloc: leak of 10 bytes" &&
        says "malloc(): mymalloc: leak of 16 bytes"
}
set -- -DMYMALLOC_REPLACE=1 -DMYMALLOC_HEAP_SIZE=200000
for compiler in "gcc -O2" "gcc -static" "clang -O2 -flto" "musl-gcc -O2" "musl-gcc -static"; do
    have "${compiler%% *}" || continue
    rm -f replaced
    # shellcheck disable=SC2086 # several words
    check "MYMALLOC_REPLACE builds with $compiler" $compiler $warnings "$@" "$sources/replaced.c" "$root/mymalloc.c" -o replaced
    for scene in one_heap aligned prints; do check "$scene, with $compiler" runs_quietly ./replaced $scene; done
    check "leaks, with $compiler" replaced_leaks
done

build replace.o -O2 "$@" -c "$root/mymalloc.c"
build right_replaced -pthread "$sources/right.c" replace.o -lreadline -ldl
build new_replaced -pthread "$sources/new.cpp" replace.o -lstdc++
for scene in whole_family library_blocks finished_threads; do
    check "$scene, with MYMALLOC_REPLACE" runs_quietly env MYMALLOC_OPTIONS=heap=16m,leaks=0 ./right_replaced $scene
done
new_is_ours() {
    capture ./new_replaced never_deleted && says "malloc(): mymalloc: leak of 32 bytes in 2 blocks" &&
        says "malloc(): note: called from" && count_is 3 ""
}
check "C++ new uses our heap" new_is_ours
