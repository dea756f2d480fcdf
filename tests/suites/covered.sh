# The runs behind `make coverage`. Leaves gcov's reports in $COVERAGE_DATA.
collect() {
    for data in "$work"/library.gcda "$work"/*jalloc.gcda; do
        [ -e "$data" ] || continue
        gcov -b -j -t "$data" >"$(mktemp "$COVERAGE_DATA/XXXXXX").json"
    done
    rm "$work"/*.gcda
}

# Unoptimised, so that lines stay lines; defining __OPTIMIZE__ keeps the shortcuts in.
for flags in -D__OPTIMIZE__ -DMYMALLOC_QUICK=1 -DMYMALLOC_INDEX=0 -DMYMALLOC_ALIGN=1; do
    heap_tests 2000 40 -O0 --coverage $flags
    build faces --coverage tests/unit/faces.c jalloc/jalloc.c "$work/library.o"
    cases "$flags" faces
    collect
done

# gcov writes its counts at destructor priority 100, so our exit code has to run just before that.
build library.o --coverage '-Ddestructor(priority)=destructor(101)' -c mymalloc.c
CFLAGS=-lgcov client_tests "$work/library.o"
build scenes "$work/library.o" tests/programs/scenes.c tests/programs/elsewhere.c jalloc/jalloc.c -lgcov
. tests/suites/reports.sh
collect
