# The runner's tests, for `make coverage`. Leaves its two binaries, and the basic blocks of each that
# ran, in $COVERAGE_DATA.
build hook.o -O2 -fPIC -DHITS_FOLDER="\"$COVERAGE_DATA\"" -c tests/support/coverage_hook.c
# The flag is in a file, since runner.mk would take it for a client's and drop it.
echo "-gdwarf-4 -fsanitize-coverage=trace-pc -fno-optimize-sibling-calls" >"$work/flags"
runner_flags="@$work/flags $work/hook.o"
truncate -s 8M "$COVERAGE_DATA/mymalloc-run.hits" "$COVERAGE_DATA/libmymalloc-run.so.hits"
. tests/suites/runner.sh
cp "$runner" project/build/libmymalloc-run.so "$COVERAGE_DATA"
