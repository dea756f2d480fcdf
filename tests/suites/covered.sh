# The runs behind `make coverage`. Leaves gcov's reports in $COVERAGE_DATA.
assertions= # no test can reach the failure of one

collect() {
    for data in "$work"/library.gcda "$work"/*jalloc.gcda; do
        [ -e "$data" ] || continue
        gcov -b -j -t "$data" >"$(mktemp "$COVERAGE_DATA/XXXXXX").json"
    done
    rm "$work"/*.gcda
}

# Unoptimised, so that lines stay lines.
for flags in -DMYMALLOC_QUICK=0 -DMYMALLOC_QUICK=1 "-DMYMALLOC_INDEX=0 -DMYMALLOC_BEST_FIT=1" "-DMYMALLOC_ALIGN=1 -DMYMALLOC_VECTOR=0" \
    -DMYMALLOC_LEAN=1 "-DMYMALLOC_INDEX=0 -DMYMALLOC_QUICK=1"; do
    # shellcheck disable=SC2086 # several words
    heap_tests 1000 40 -O0 --coverage $flags && tool_tests --coverage $flags
    build pools --coverage tests/unit/pools.c jalloc/jalloc.c "$work/library.o"
    cases "$flags" pools
    collect
done

# gcov writes its counts at destructor priority 100, so our exit code has to run just before that.
build library.o --coverage '-DRUN_LAST(f)=__attribute__((destructor(101))) static void run_last(void) { f(); }' -c mymalloc.c
CFLAGS=-lgcov client_tests "$work/library.o"
build scenes "$work/library.o" tests/programs/scenes.c tests/programs/elsewhere.c jalloc/jalloc.c -lgcov
. tests/suites/reports.sh
pedantic_to_the_end() { scene harmless pedantic=1 && says "malloc(0)"; } # exitcode= loses the counts
check "pedantic=1, with an ordinary exit" pedantic_to_the_end
CFLAGS=-lgcov
. tests/suites/maps.sh
. tests/suites/trace.sh
collect
