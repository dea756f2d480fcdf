# The default build: the heap, the pool, jalloc, locks and options.
heap_tests 2000 100 -O2
tool_tests -O2
build exhaustive -O2 tests/unit/exhaustive.c "$work/library.o"
MYMALLOC_OPTIONS=heap=69 cases default exhaustive 5
build jalloc.o -O2 -c jalloc/jalloc.c
build pools -O2 tests/unit/pools.c "$work/jalloc.o" "$work/library.o"
build threads -O1 -pthread tests/unit/threads.c "$work/jalloc.o" "$work/library.o"
build options tests/unit/options.c "$work/library.o"
for program in bytes locks; do build $program tests/unit/$program.c; done
for program in pools threads bytes locks options; do cases default $program; done
