# The default build: every program in tests/unit.
heap_tests 2000 100 -O2
tool_tests -O2
build exhaustive -O2 tests/unit/exhaustive.c "$work/library.o"
MYMALLOC_OPTIONS=heap=69 cases default exhaustive 5
other_unit_tests
