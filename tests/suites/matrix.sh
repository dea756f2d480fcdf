# Every combination of the flags that change the heap, and a deeper exhaustive search.
for align in 1 4 8 16; do
    for index in 0 1; do
        for quick in 0 1; do
            for lean in 0 1; do
                set -- -O1 -DMYMALLOC_ALIGN=$align -DMYMALLOC_INDEX=$index -DMYMALLOC_QUICK=$quick -DMYMALLOC_LEAN=$lean
                heap_tests 1000 20 "$@"
                tool_tests "$@"
            done
        done
    done
done

# From here on the library is built as users build it, with no assertions.
assertions=
heap_tests 1000 20 -O2 && tool_tests -O2
heap_tests 1000 20 -O2 -DMYMALLOC_QUICK=1 && tool_tests -O2 -DMYMALLOC_QUICK=1
heap_tests 1000 20 -O2 -DMYMALLOC_VECTOR=0
heap_tests 1000 20 -O0
heap_tests 1000 20 -Os -DMYMALLOC_BEST_FIT=1
heap_tests 1000 20 -O2 -DMYMALLOC_BEST_FIT=1 -DMYMALLOC_INDEX=0 -DMYMALLOC_LEAN=1 -DMYMALLOC_ALIGN=4
build debug -DMYMALLOC_DEBUG=1 tests/unit/debug.c mymalloc.c
cases MYMALLOC_DEBUG=1 debug

for flag in -DMYMALLOC_INDEX=1 -DMYMALLOC_INDEX=0 -DMYMALLOC_QUICK=1 -DMYMALLOC_ALIGN=1 -DMYMALLOC_BEST_FIT=1; do
    build exhaustive -O2 $flag tests/unit/exhaustive.c mymalloc.c
    MYMALLOC_OPTIONS=heap=69 cases $flag exhaustive 6
done
