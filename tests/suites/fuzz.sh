# libFuzzer, from a fixed seed. FUZZ_RUNS sets how many inputs each target gets.
# Traced comparisons would feed it addresses, which differ from run to run.
requires clang
fuzzes() {
    target=$1
    shift
    clang -g -O2 "$assertions" -fno-sanitize-recover=all "$@" -fno-sanitize-coverage=trace-cmp "tests/fuzz/$target.c" -o "$work/fuzzer" &&
        "$work/fuzzer" -seed=1 -runs="${FUZZ_RUNS:-20000}" -timeout=10 -max_len=2000 -len_control=0 \
            -verbosity=0 -artifact_prefix="${TMPDIR:-/tmp}/"
}

check "calls" fuzzes calls -fsanitize=fuzzer,undefined
check "calls, under AddressSanitizer" fuzzes calls -fsanitize=fuzzer,address,undefined
check "calls, with quick lists" fuzzes calls -fsanitize=fuzzer,undefined -DMYMALLOC_QUICK=1
check "calls, without the index" fuzzes calls -fsanitize=fuzzer,undefined -DMYMALLOC_INDEX=0
check "options" fuzzes options -fsanitize=fuzzer,address,undefined
